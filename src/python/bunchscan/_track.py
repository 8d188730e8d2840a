"""Macro-particle tracking."""

from __future__ import annotations

from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Literal

from . import _native
from ._display import Progress
from ._errors import Error, warn
from ._results import Results, thread_count
from ._spec import Overrides, Spec, SpecLike, as_spec


def track(
    source: Results | SpecLike,
    out: str | PathLike[str],
    overrides: Overrides = None,
    *,
    point: int | None = None,
    turns: int | None = None,
    particles: int | None = None,
    start: Literal["equilibrium", "natural"] = "equilibrium",
    seed: int = 1,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Results:
    """Tracks a run's best point or a spec's machine into the folder `out`, like `bunchscan track`.

    `particles` is the number in each bunch. By default it tracks five damping times. Ctrl-C raises
    `KeyboardInterrupt`, and the folder keeps the turns that have been tracked.
    """
    if start not in ("equilibrium", "natural"):
        raise Error(f'start is {start!r}; give "equilibrium" or "natural"')
    counts = {"point": point, "turns": turns, "particles": particles, "seed": seed}
    for name, count in counts.items():
        if count is not None and not (0 <= count < 2**63 and count == int(count)):
            raise Error(f"{name} is {count}; give a whole number that is not negative")
    point, turns, particles = (None if n is None else int(n) for n in (point, turns, particles))
    folder = Path(out).absolute()
    if isinstance(source, str | PathLike) and Path(source).is_dir():
        source = Results(source)
    if isinstance(source, Results):
        native, warnings = _native.point_of_run(source.folder, point, folder)
        warn(*warnings)
        source, point = Spec._of(native), None
    spec = as_spec(source).replace(overrides) if overrides else as_spec(source)
    asked = (point, turns, particles, int(seed), start == "natural")
    with closing(Progress(progress)) as show:
        _native.track(
            spec._native, folder, asked, (thread_count(threads), bool(overwrite)), show, warn
        )
    return Results(folder)
