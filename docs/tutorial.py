"""Runs the tutorial, and checks that it and the README quote what the program prints.

Each `yaml` block is written to the file that its first line names, and each `sh` and `python` block
is run. Every line of a `text` block must be in the output of the block before it. A picture
`pictures/RUN--FIGURE.svg` is that figure of the report in `results/RUN`.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS: Path = Path(__file__).absolute().parent
# The README's scan, as a block of the tutorial would run it.
README_SCAN: str = (
    "bunchscan init && bunchscan run als-u-scan.yaml && bunchscan report results/als-u-scan"
)
# A search or a tracking ends a little differently on another processor, so quoted numbers may
# differ by this fraction, and the numbers of points freely.
SLACK: float = 0.03
NUMBER: re.Pattern[str] = re.compile(r"-?\d[\d,]*(?:\.\d+)?")


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{command[-1]}\n{done.stdout}{done.stderr}")
    return done.stdout


def is_like(quoted: str, printed: str) -> bool:
    """Whether two lines have the same words, and numbers that nearly agree."""
    lines = [re.sub(r"([Pp]oint) \d+", r"\1", line) for line in (quoted, printed)]
    words = [NUMBER.sub("#", line).split() for line in lines]
    numbers = [[float(text.replace(",", "")) for text in NUMBER.findall(line)] for line in lines]
    pairs = zip(*numbers, strict=False)
    return words[0] == words[1] and all(abs(a - b) <= SLACK * abs(a) for a, b in pairs)


def follow(page: str, folder: Path, printed: str = "") -> list[str]:
    """Runs the blocks of a page. Returns the quoted lines that were not printed."""
    missing = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "yaml":
            (folder / block.splitlines()[0].removeprefix("# ")).write_text(block)
        elif language == "text":
            lines = printed.splitlines()
            for quoted in block.splitlines():
                if not any(is_like(quoted, line) for line in lines):
                    missing.append(f"`{quoted}` is not in:\n{printed}")
        else:
            shell = [sys.executable, "-c"] if language == "python" else ["sh", "-ec"]
            printed = run([*shell, block], folder)
    return missing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the bunchscan command")
    parser.add_argument("--write", action="store_true", help="renew docs/pictures")
    arguments = parser.parse_args()
    os.environ["PATH"] = f"{arguments.program.absolute().parent}{os.pathsep}{os.environ['PATH']}"
    readme, tutorial = (DOCS.parent / "README.md").read_text(), (DOCS / "tutorial.md").read_text()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        missing = follow(readme, folder, run(["sh", "-ec", README_SCAN], folder))
        missing += follow(tutorial, folder)
        for results, figure in re.findall(r"pictures/([\w-]+?)--([\w-]+\.svg)", readme + tutorial):
            drawn = folder / "results" / results / "figures" / figure
            if not drawn.exists():
                missing.append(f"the report of {results} has no {figure}")
            elif arguments.write:
                shutil.copy(drawn, DOCS / "pictures" / f"{results}--{figure}")
    sys.exit("\n".join(missing) or None)


if __name__ == "__main__":
    main()
