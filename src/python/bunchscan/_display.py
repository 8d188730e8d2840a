"""Progress and results, in a terminal or a notebook."""

import html
import sys
import time
from typing import Any

FIRST_DELAY_S = 0.2
# A log gets a new line each time, and so gets them more rarely.
INTERVAL_S, LOG_INTERVAL_S = 0.1, 10.0


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Progress:
    """One line that is rewritten. With `wanted` left open it is only shown where someone looks."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._due = time.monotonic() + FIRST_DELAY_S
        self._handle: Any = None
        self._shown = self._latest = ""

    def __call__(self, line: str) -> None:
        self._latest = line
        if self._wanted is not False and time.monotonic() >= self._due:
            self._show(line)

    def close(self) -> None:
        if self._shown:
            self._show(self._latest, end="\n")

    def _show(self, line: str, end: str = "") -> None:
        interval = INTERVAL_S
        if in_notebook():
            from IPython.display import Pretty, display

            if self._handle is None:
                self._handle = display(Pretty(line), display_id=True)
            self._handle.update(Pretty(line))
        elif sys.stderr is not None and sys.stderr.isatty():
            print("\r" + line.ljust(len(self._shown)), end=end, file=sys.stderr, flush=True)
        elif self._wanted:
            print(line, file=sys.stderr, flush=True)
            interval = LOG_INTERVAL_S
        self._shown, self._due = line, time.monotonic() + interval


def page(summary: str, figure: str | None) -> str:
    return (
        f'<div><pre style="white-space: pre-wrap">{html.escape(summary)}</pre>{figure or ""}</div>'
    )
