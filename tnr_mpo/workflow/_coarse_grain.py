"""A flow by itself."""

from collections.abc import Callable
from typing import Any

from ..models import Model
from ..prepare import with_ring_hints, with_verdict
from ..tnr.fit import FlowSettings
from ..tnr.flow import Flow, Step, check_start, next_step
from ._start import as_model


def coarse_grain(
    model: Any,
    bond_dim: int = 6,
    *,
    resume: Flow | None = None,
    on_step: Callable[[Flow], None] | None = None,
    **options: Any,
) -> Flow:
    """Coarse-grain a partition function with TNR+.

    Parameters
    ----------
    model
        A `Model`, or a real array ``A[left, up, right, down]``.
    bond_dim, **options
        The fields of `FlowSettings`, such as ``steps=`` and ``seed=``.
    resume
        An unfinished or shorter flow of the same model and settings, to go on from.
    on_step
        Called with the flow so far after every step.

    Returns
    -------
    Flow
        With ``log_z_per_site``, the verdict ``phase``, and the tensors of its ``steps``.

    References
    ----------
    M. Bal, M. Mariën, J. Haegeman and F. Verstraete, Phys. Rev. Lett. 118, 250602 (2017).

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=12)
    >>> flow.phase.kind, round(flow.log_z_per_site, 4)
    ('critical', 0.9297)
    """
    model, settings = as_model(model), FlowSettings.from_options(bond_dim=bond_dim, **options)
    flow = Flow(model, settings, tuple(_resumed_steps(resume, model, settings)) if resume else ())
    check_start(flow)
    flow = with_ring_hints(flow)
    while len(flow.steps) < settings.steps:
        flow = next_step(flow)
        if on_step:
            on_step(flow := with_verdict(flow))
    return with_verdict(flow)


def _resumed_steps(earlier: Flow, model: Model, settings: FlowSettings) -> list[Step]:
    differences = [
        key for key, value in vars(settings).items() if key != "steps" and vars(earlier.settings)[key] != value
    ]
    if not earlier.model.is_same(model):
        differences.append("model")
    if differences:
        raise ValueError(f"cannot resume a flow that was made with another {', '.join(differences)}")
    return list(earlier.steps[: settings.steps])
