"""The folder of a run."""

from __future__ import annotations

from contextlib import closing
from os import PathLike
from pathlib import Path

from . import _native
from ._display import Progress, page
from ._errors import Error, warn
from ._spec import Spec, SpecLike, as_spec
from ._table import Table

MOST_THREADS = 1024


class Results:
    """The folder of a run, from the command or from `run`.

    A table is read when it is first asked for, and one that the run lacks raises `Error`. Of a
    run that is not finished it has the rows so far, with a warning.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder: Path = Path(folder).absolute()
        self._native = _native.Results(self.folder)
        self._tables: dict[str, Table] = {}

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            native, unfinished = self._native.table(name)
            if unfinished:
                warn(unfinished)
                return Table(native)
            self._tables[name] = Table(native)
        return self._tables[name]

    @property
    def points(self) -> Table:
        """A row for each point of the grid, or evaluation of a search."""
        return self._table("points")

    @property
    def bunches(self) -> Table:
        """A row for each bunch of each stored point."""
        return self._table("bunches")

    @property
    def profiles(self) -> Table:
        """A row for each node of each stored bunch."""
        return self._table("profiles")

    @property
    def optima(self) -> Table:
        """The best point of each search."""
        return self._table("optima")

    @property
    def thresholds(self) -> Table:
        """A row for each place where the constraint of a `threshold` is lost or regained."""
        return self._table("thresholds")

    @property
    def modes(self) -> Table:
        """The least damped modes of a single point, or of each optimum."""
        return self._table("modes")

    @property
    def samples(self) -> Table:
        """The samples of a single point, or of each optimum."""
        return self._table("samples")

    @property
    def tracking(self) -> Table:
        """After `track`, a row for each bunch at each recorded turn."""
        return self._table("tracking")

    @property
    def tracked_bunches(self) -> Table:
        """After `track`, each bunch's means over the last fifth of the turns."""
        return self._table("tracked_bunches")

    @property
    def tracked_profiles(self) -> Table:
        """After `track`, each bunch's density at the last turn."""
        return self._table("tracked_profiles")

    @property
    def spec(self) -> Spec:
        """The spec that was run."""
        return Spec._of(self._native.spec())

    @property
    def best(self) -> dict[str, float] | None:
        """The best point's numbers that are not null, or `None` if no point qualifies."""
        return self._native.best()

    def report(self) -> Path:
        """Writes the page of figures, and returns its path."""
        return self._native.report()

    def __reduce__(self) -> tuple[type[Results], tuple[Path]]:
        return Results, (self.folder,)

    def __repr__(self) -> str:
        return self._native.summary()

    def _repr_html_(self) -> str:
        return page(repr(self), self._native.figure())


def thread_count(threads: int | None) -> int:
    """The number of threads, in which zero takes all cores."""
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise Error(f"threads is {threads}; give 1 to {MOST_THREADS}, or None for all cores")
    return threads or 0


def open(folder: str | PathLike[str]) -> Results:
    """Opens the folder of a run, finished or not, from this release or an earlier one."""
    return Results(folder)


def run(
    spec: SpecLike,
    out: str | PathLike[str],
    *,
    threads: int | None = None,
    overwrite: bool = False,
    extend: bool = False,
    progress: bool | None = None,
) -> Results:
    """Runs the scan or the search into the folder `out`, like `bunchscan run`.

    Ctrl-C raises `KeyboardInterrupt`, and the same call or the command then resumes the folder.
    `overwrite` replaces another spec's results, and `extend` keeps those of a narrower scan.
    By default it takes all cores, and shows progress in a terminal or a notebook.
    """
    if overwrite and extend:
        raise Error("`overwrite` discards the results that `extend` keeps; choose one")
    threads = thread_count(threads)
    native, folder = as_spec(spec)._native, Path(out).absolute()
    with closing(Progress(progress)) as show:
        _native.run(native, folder, threads, (bool(extend), bool(overwrite)), show, warn)
    results = Results(folder)
    warn(*filter(None, [results._native.lack()]))
    return results
