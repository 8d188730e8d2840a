"""One machine, solved in memory."""

from __future__ import annotations

from contextlib import closing
from functools import cached_property

from . import _native
from ._display import Progress, page
from ._spec import Overrides, SpecLike, as_spec
from ._table import Table


class Solution:
    """What `solve` found. If the point did not converge, its tables but `points` raise `Error`."""

    def __init__(self, native: _native.Solution) -> None:
        self._native = native

    @cached_property
    def points(self) -> Table:
        """One row, with the columns of points.parquet. See its `status`."""
        return Table(self._native.table("points"))

    @cached_property
    def bunches(self) -> Table:
        """A row for each bunch."""
        return Table(self._native.table("bunches"))

    @cached_property
    def profiles(self) -> Table:
        """A row for each node of each bunch."""
        return Table(self._native.table("profiles"))

    @cached_property
    def modes(self) -> Table:
        """With `stability`, the fastest motions."""
        return Table(self._native.table("modes"))

    @cached_property
    def samples(self) -> Table:
        """With `tolerances`, a row for each sample."""
        return Table(self._native.table("samples"))

    def __repr__(self) -> str:
        return self._native.summary()

    def _repr_html_(self) -> str:
        return page(repr(self), self._native.figure())


def solve(
    spec: SpecLike, overrides: Overrides = None, *, start: Solution | None = None
) -> Solution:
    """Solves the spec's own machine, without its scan or search. It writes nothing.

    `overrides` maps dotted paths to values, as in `{"ring.current": "300 mA"}`. `start` is the
    solution of a machine nearby, which is quicker to start from than zero current.
    """
    spec = as_spec(spec)
    with closing(Progress(None)) as show:
        native = _native.Solution(spec._native, overrides, start._native if start else None, show)
    spec._warn_of_new(native.warnings())
    return Solution(native)
