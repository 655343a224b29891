"""The README's and the manual's examples run, their links resolve, and the references are complete."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import daskgamp as dg
from daskgamp.cli.main import COMMANDS, daskgamp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
BLOCK = re.compile(r"(<!-- not run: [^\n]+ -->\n+)?```(python|sh|bash)\n(.*?)```", re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def workplace(tmp_path):
    """What the pages assume: the checkout's configs. A page writes any data that it uses."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    return tmp_path


def examples(page):
    """The page's commands, and its Python as one script."""
    blocks = [(language, code) for skip, language, code in BLOCK.findall(page.read_text()) if not skip]
    return (
        "\n".join(code for language, code in blocks if language != "python"),
        "\n".join(code for language, code in blocks if language == "python"),
    )


def run(folder, commands, python):
    (folder / "examples.py").write_text(python)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-exc", f"{commands}\npython examples.py"],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=500,
    )
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, workplace):
    """The tutorial's Python runs from a wheel instead, in test_install.py."""
    commands, python = examples(page)
    run(workplace, commands, "" if page == TUTORIAL else python)


def test_the_readmes_round_is_the_tutorials():
    *_, example = BLOCK.findall(PAGES[0].read_text())[-1]
    assert set(example.splitlines()) <= set(examples(TUTORIAL)[0].splitlines())


def test_every_picture_and_table_is_used():
    manual = "\n".join(page.read_text() for page in PAGES)
    files = [*(ROOT / "docs").glob("*.png"), *(ROOT / "docs").glob("tables/*.csv")]
    assert [file.name for file in files if f"{file.name})" not in manual] == []


@each_page
def test_every_documented_command_has_real_options(page):
    for _, language, code in BLOCK.findall(page.read_text()):
        for line in code.replace("\\\n", " ").splitlines() if language != "python" else ():
            if line.startswith("daskgamp ") and not line.startswith(("daskgamp run", "daskgamp -")):
                _, name, *words = shlex.split(line, comments=True)
                known = {flag for option in daskgamp.get_command(None, name).params for flag in option.opts}
                assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


@each_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                link
            )


def test_the_notebook_is_the_tutorial_with_its_results():
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    blocks = [text.strip() for _, kind, text in BLOCK.findall(TUTORIAL.read_text()) if kind == "python"]
    assert ["".join(cell["source"]) for cell in code] == blocks
    assert all(cell["outputs"] for cell in code)
    # Building the notebook checks that these commands do what its Python does.
    assert examples(TUTORIAL)[0] == "\n".join(
        text for cell in cells for *_, text in BLOCK.findall("".join(cell["source"]))
    )


def test_the_manual_names_every_page_option_and_public_name():
    manual = "\n".join(page.read_text() for page in PAGES)
    commands = [daskgamp.get_command(None, name) for name in COMMANDS]
    flags = {
        flag for command in commands for option in command.params for flag in option.opts if flag[0] == "-"
    }
    assert [name for name in [*flags, *dg.__all__] if name not in manual] == []
    listed = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in listed] == []
