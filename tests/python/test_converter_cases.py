import subprocess
import sys

import pytest
from conftest import REPOSITORY


@pytest.mark.parametrize("name", ["converter-false-warning", "mcf-order", "pyat-elements"])
def test_the_script_passes(name):
    script = REPOSITORY / "tests/data/cases/converters" / f"{name}.py"
    outcome = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr
