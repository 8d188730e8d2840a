import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
TRAINS = REPOSITORY / "tests/data/reference/als-u-trains.yaml"
COMMAND = Path(sys.executable).with_name("bunchscan")


def command(*arguments, check=True):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=check)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cell():
    """One cell of pyAT's hybrid lattice. Only the tests that take it need pyAT."""
    import at

    lattice = at.load_lattice(files("machine_data") / "hmba.mat")
    lattice.enable_6d()
    lattice.set_fillpattern(992)
    return lattice
