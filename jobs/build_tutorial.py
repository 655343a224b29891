"""Run docs/tutorial.md as a notebook, and save it with its results, and its pictures beside it."""

import base64
import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURE = re.compile(r"!\[[^\]]*\]\((tutorial-[\w-]+\.png)\)\n*")


def main() -> None:
    page = (DOCS / "tutorial.md").read_text()
    cells = [
        nbformat.v4.new_code_cell(part.strip(), id=str(place))
        if place % 2
        else nbformat.v4.new_markdown_cell(PICTURE.sub("", part).strip(), id=str(place))
        for place, part in enumerate(re.split(r"```python\n(.*?)```", page, flags=re.DOTALL))
    ]
    notebook = nbformat.v4.new_notebook(cells=[cell for cell in cells if cell.source])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False).execute(cwd=folder)
    pictures = []
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "image/png" in output.get("data", {}):
                pictures.append(base64.b64decode(output.data["image/png"]))
            if (
                output.get("name") == "stderr"
            ):  # a warning names the kernel's scratch file and repeats its line
                output.text = "".join(re.findall(r"(\w+Warning: .*\n)", output.text))
    for name, picture in zip(PICTURE.findall(page), pictures, strict=True):
        (DOCS / name).write_bytes(picture)
    nbformat.write(notebook, DOCS / "tutorial.ipynb")


if __name__ == "__main__":
    main()
