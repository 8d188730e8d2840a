import re
import runpy
from pathlib import Path

import nbclient
import nbformat
from conftest import REPOSITORY, command


def test_the_examples_of_the_manual_run():
    command("init", "als-u")
    blocks = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text(), re.DOTALL
    )
    Path("examples.py").write_text("\n".join(blocks))
    names = runpy.run_path("examples.py")
    assert len(blocks) >= 3 and 250e3 < names["found"].x < 300e3


def test_the_notebook_has_its_outputs_and_ends_on_a_design_with_a_margin():
    notebook = nbformat.read(REPOSITORY / "docs/pyat-to-optimum.ipynb", as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    nbclient.NotebookClient(notebook, timeout=900).execute()
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert all(words in shown for words in ["is stable", "<svg", "1/1 search", " h"])
    margin = re.search(r"instability: ([\d.]+) kHz", notebook.cells[-1].outputs[0].text)
    assert float(margin[1]) > 1
