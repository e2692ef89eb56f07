import time
import tracemalloc
from threading import Barrier

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tnr_mpo as tm
from tnr_mpo.core._memory import _cgroup_limits
from tnr_mpo.core._threads import blas_threads_for, in_parallel, sum_in_parallel


def blas_threads():
    return max(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")


def test_work_is_shared_out_even_while_blas_is_held_to_one_thread():
    barrier = Barrier(2, timeout=30)

    def meet(item):
        barrier.wait()
        return item, blas_threads()

    with threadpool_limits(2):
        with blas_threads_for(0):
            assert in_parallel(meet, iter("ab"), 1e9) == [("a", 1), ("b", 1)]
        assert blas_threads() == 2


@pytest.mark.parametrize("failing", "ab")
def test_an_error_in_any_thread_reaches_the_caller_and_ends_the_work(failing):
    barrier, begun = Barrier(2, timeout=30), []

    def work(item):
        begun.append(item)
        if item not in "ab":
            return time.sleep(0.05)
        barrier.wait()
        if item == failing:
            raise KeyError(item)

    with threadpool_limits(2), pytest.raises(KeyError, match=failing):
        in_parallel(work, "ab" + "c" * 1000, 1e9)
    assert len(begun) < 1000


def test_threads_that_overlap_leave_blas_as_it_was():
    first, second = blas_threads_for(0), blas_threads_for(0)
    with threadpool_limits(2):
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert blas_threads() == 1
        second.__exit__(None, None, None)
        assert blas_threads() == 2


@pytest.mark.parametrize(
    ("line", "tree", "name"),
    [("0::/slurm/job_7/step_0", "", "memory.max"), ("9:memory:/slurm/job_7/step_0", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_a_control_group_higher_up(line, tree, name, tmp_path):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    for group, limit in {"slurm/job_7/step_0": "max", "slurm/job_7": "2000000000", "slurm/job_8": "1"}.items():
        (folder := tmp_path / "sys/fs/cgroup" / tree / group).mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(limit + "\n")
    assert list(_cgroup_limits(tmp_path)) == [2e9]


def test_a_sum_is_the_same_on_any_number_of_threads():
    terms, sums = np.random.default_rng(0).normal(size=(11, 50)), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            sums.append(sum_in_parallel(lambda k: terms[k].copy(), range(11), 1e9))
    assert np.array_equal(*sums)
    assert np.allclose(sums[0], terms.sum(axis=0))


@pytest.mark.parametrize("stage", ["flow", "radial", "corrected radial"])
def test_a_limit_below_the_measured_peak_is_refused(stage, ising_fixed, monkeypatch):
    if stage == "corrected radial":
        monkeypatch.setattr("tnr_mpo.tnr.spectra._radial._QUICK_RANK", 1)
    work = {
        "flow": lambda: tm.coarse_grain(np.random.default_rng(0).random((6,) * 4), 6, steps=2, max_iterations=15),
        "radial": lambda: tm.radial_spectrum(ising_fixed, rank=12),
        "corrected radial": lambda: tm.radial_spectrum(ising_fixed),
    }[stage]
    work()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setenv("TNR_MPO_MEMORY_GB", str(0.7 * peak / 1e9))
    with pytest.raises(ValueError, match="would fit"):
        work()
