"""Run docs/tutorial.md, and save its notebook, its pictures and the output that it prints.

A `text` block shows what the code before it printed. After Python, that is the value of the last line. After
a command, it is the end of the output, from the line with which the block begins. The job fails if the
commands and the Python write different results.
"""

import base64
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import pandas as pd
import xarray as xr
from nbclient import NotebookClient

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURE = re.compile(r"!\[[^\]]*\]\((tutorial-[\w-]+\.png)\)\n*")
BLOCK = re.compile(r"```(python|sh|text)\n(.*?)```", re.DOTALL)
PYTHON_WITH_OUTPUT = re.compile(r"```python\n(.*?)```(?:\n+```text\n.*?```)?", re.DOTALL)


def notebook_cells(page: str) -> list[nbformat.NotebookNode]:
    """They leave out the pictures and tables that running them gives."""
    cells = [
        nbformat.v4.new_code_cell(part.strip(), id=str(place))
        if place % 2
        else nbformat.v4.new_markdown_cell(PICTURE.sub("", part).strip(), id=str(place))
        for place, part in enumerate(PYTHON_WITH_OUTPUT.split(page))
    ]
    return [cell for cell in cells if cell.source]


def run_notebook(page: str, folder: str) -> nbformat.NotebookNode:
    notebook = nbformat.v4.new_notebook(cells=notebook_cells(page))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    NotebookClient(notebook, record_timing=False).execute(cwd=folder)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":  # A warning names a scratch file, and repeats its line.
                output.text = "".join(re.findall(r"(\w+Warning: .*\n)", output.text))
    return notebook


def with_output(page: str, values: list[str], folder: str) -> str:
    """`values` are those of the Python blocks. The commands run in `folder`."""
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    remaining, printed, is_command = iter(values), "", False

    def filled(block: re.Match[str]) -> str:
        nonlocal printed, is_command
        language, body = block.groups()
        if language == "text":
            start = printed.index(body.splitlines()[0]) if is_command else 0
            return (
                "```text\n" + "".join(f"{line.rstrip()}\n" for line in printed[start:].splitlines()) + "```"
            )
        if is_command := language == "sh":
            printed = subprocess.check_output(["bash", "-ec", body], cwd=folder, env=variables, text=True)
        else:
            printed = next(remaining)
        return block[0]

    return BLOCK.sub(filled, page)


def require_same_results(one: Path, other: Path) -> None:
    for name in {file.name for folder in (one, other) for file in folder.glob("*.xlsx")}:
        ours, theirs = (pd.read_excel(at / name, None, header=None, engine="openpyxl") for at in (one, other))
        for sheet in {*ours, *theirs} - {"Provenance"}:
            pd.testing.assert_frame_equal(ours[sheet], theirs[sheet], obj=f"{name}, {sheet}")
    xr.testing.assert_identical(*(xr.open_zarr(folder / "league.zarr") for folder in (one, other)))


def main() -> None:
    page = (DOCS / "tutorial.md").read_text()
    with tempfile.TemporaryDirectory() as by_python, tempfile.TemporaryDirectory() as by_commands:
        notebook = run_notebook(page, by_python)
        results = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
        page = with_output(page, [result["text/plain"] for result in results], by_commands)
        require_same_results(Path(by_python), Path(by_commands))
    pictures = [base64.b64decode(result["image/png"]) for result in results if "image/png" in result]
    for name, picture in zip(PICTURE.findall(page), pictures, strict=True):
        (DOCS / name).write_bytes(picture)
    for cell, fresh in zip(notebook.cells, notebook_cells(page), strict=True):
        cell.source = fresh.source
    (DOCS / "tutorial.md").write_text(page)
    nbformat.write(notebook, DOCS / "tutorial.ipynb")


if __name__ == "__main__":
    main()
