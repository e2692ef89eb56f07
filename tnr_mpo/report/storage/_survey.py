"""Exact rings in an HDF5 file. They are kept so that a run can go on, and a verdict be read, without solving again."""

from dataclasses import fields
from typing import Any

import h5py
import numpy as np

from ...rings.exact import SectorLevels
from ...rings.survey import Labelling, Series, Survey
from ._values import get, get_fields, get_later_fields, put, put_fields

_SERIES = ("count", "log_scale", "omitted")
_BY_RING = ("width", "complete", "residual", "converged")
_BY_LEVEL = ("logs", "charges", "momenta", "phases")


def write_survey(group: h5py.Group, survey: Survey) -> None:
    put(group, {"alike": survey.alike, "directions": list(survey.series)})
    for direction, series in survey.series.items():
        entry, rings = group.create_group(direction), series.rings
        put_fields(entry, series, _SERIES)
        put(entry, vars(series.labelling) | {"sizes": [len(ring.logs) for ring in rings]})
        put(entry, {name: [getattr(ring, name) for ring in rings] for name in _BY_RING})
        put(entry, {name: np.concatenate([getattr(ring, name) for ring in rings]) for name in _BY_LEVEL if rings})


def _read_series(group: h5py.Group) -> Series:
    labelling = Labelling(**get_later_fields(group, [each.name for each in fields(Labelling)]))
    sizes, by_ring = get(group, "sizes"), get_fields(group, _BY_RING)
    by_level: dict[str, Any] = {name: np.split(get(group, name), np.cumsum(sizes)) for name in _BY_LEVEL if sizes}
    rings = [SectorLevels(**{name: each[n] for name, each in (by_ring | by_level).items()}) for n in range(len(sizes))]
    return Series(labelling, rings=tuple(rings), **get_fields(group, _SERIES))


def read_survey(group: h5py.Group) -> Survey:
    return Survey({each: _read_series(group[each]) for each in get(group, "directions")}, get(group, "alike"))
