from threading import Barrier

from threadpoolctl import threadpool_info, threadpool_limits

from tnr_mpo._resources import blas_threads_for, in_parallel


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
