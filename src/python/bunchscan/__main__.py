"""The `bunchscan` command."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would wait for the command to end. `run` installs its own.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["bunchscan", *sys.argv[1:]], [sys.executable, "-m", "bunchscan"])


if __name__ == "__main__":
    sys.exit(main())
