"""What can be said of a spec before it is run."""

from __future__ import annotations

from dataclasses import dataclass

from . import _native
from ._errors import warn
from ._results import thread_count
from ._spec import Overrides, SpecLike, as_spec


@dataclass(frozen=True, repr=False)
class Check:
    """The derived values of a spec and the cost of its study. It prints as `bunchscan check` does.

    `derived` is in SI units, with names such as `natural_length_m` and
    `hhc_flat_potential_detuning_hz`. `points` counts the grid, at each point of which a search or
    a threshold runs. `seconds` and `disk_bytes` are estimates.
    """

    derived: dict[str, float]
    points: int
    seconds: float
    disk_bytes: int
    _text: str

    def __repr__(self) -> str:
        return self._text


def check(spec: SpecLike, overrides: Overrides = None, *, threads: int | None = None) -> Check:
    """Derives what it can from a spec, and times a few of its points, like `bunchscan check`.

    The time is estimated for `threads`, and by default for all cores. This takes up to 7 seconds.
    """
    checked = as_spec(spec).replace(overrides) if overrides else as_spec(spec)
    text, derived, warnings, cost = _native.check(checked._native, thread_count(threads))
    warn(*warnings)
    return Check(dict(derived), *cost, text)
