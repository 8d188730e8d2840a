"""Scans and optimisation of bunch trains in storage rings with harmonic cavities.

A `Spec` describes a machine and a study, and `check` gives its derived values and its cost. `solve`
finds one equilibrium in memory, `run` writes a scan or a search to a folder, and `open` reads such
a folder. `track` follows macro-particles.
"""

from ._check import Check, check
from ._errors import BunchscanWarning, Error, SpecError
from ._mbtrack2 import from_mbtrack2
from ._native import VERSION
from ._pyat import from_pyat
from ._results import Results, open, run
from ._solution import Solution, solve
from ._spec import Spec
from ._table import Table
from ._track import track

__version__: str = VERSION
__all__ = [
    "BunchscanWarning",
    "Check",
    "Error",
    "Results",
    "Solution",
    "Spec",
    "SpecError",
    "Table",
    "check",
    "from_mbtrack2",
    "from_pyat",
    "open",
    "run",
    "solve",
    "track",
]
