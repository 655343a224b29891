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
from tests.forecasting.panels import cut, synthetic_panel, write_fred_md

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]+ -->\n+)?```(python|sh|bash)\n(.*?)```", re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def workplace(tmp_path):
    """What the pages assume: the checkout's configs and jobs, a panel, and a folder of its releases."""
    for folder in ("configs", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    made = synthetic_panel()
    names = {"PRICE": "CPIAUCSL"}
    panel = dg.Panel(made.levels.rename(columns=names), made.codes.rename(names))
    write_fred_md(panel, tmp_path / "panel.csv")
    (tmp_path / "vintages").mkdir()
    for last in panel.levels.index[-6:]:
        write_fred_md(cut(panel, last), tmp_path / "vintages" / f"{last + 1}.csv")
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(not skip for skip, *_ in BLOCK.findall(page.read_text()))],
    ids=lambda page: page.name,
)
def test_examples_run(page, workplace):
    """A page's shell blocks run first, and then its Python blocks as one script."""
    blocks = [(language, code) for skip, language, code in BLOCK.findall(page.read_text()) if not skip]
    (workplace / "examples.py").write_text(
        "\n".join(code for language, code in blocks if language == "python")
    )
    script = [code for language, code in blocks if language != "python"] + ["python examples.py"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-exc", "\n".join(script)],
        cwd=workplace,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=500,
    )
    assert done.returncode == 0, done.stderr[-3000:]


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
    blocks = [block.strip() for *_, block in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text())]
    assert ["".join(cell["source"]) for cell in code] == blocks
    assert all(cell["outputs"] for cell in code)


def test_the_manual_names_every_page_option_and_public_name():
    manual = "\n".join(page.read_text() for page in PAGES)
    commands = [daskgamp.get_command(None, name) for name in COMMANDS]
    flags = {
        flag for command in commands for option in command.params for flag in option.opts if flag[0] == "-"
    }
    assert [name for name in [*flags, *dg.__all__] if name not in manual] == []
    listed = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in listed] == []
