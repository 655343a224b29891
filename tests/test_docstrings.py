"""Every public function documents its parameters and has an example, and the examples run."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import daskgamp as dg

PUBLIC = {name: getattr(module, name) for module in (dg, dg.mcmc) for name in module.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_each_parameter_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    headings = re.findall(r"(?m)^\**\w.*", text.partition("Parameters\n----------\n")[2])
    documented = set(re.findall(r"\w+", " ".join(headings)))
    assert set(inspect.signature(PUBLIC[name]).parameters) - documented == set()
    assert ">>> " in text


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in PUBLIC if doctest.DocTestFinder().find(PUBLIC[name])])
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        assert runner.run(example).failed == 0


def test_an_editor_is_shown_every_public_name_where_it_lives():
    imports = re.findall(r"(?m)^    from (\S+) import (\w+) as \2$", inspect.getsource(dg))
    shown = {name: getattr(import_module(home), name) for home, name in imports}
    assert shown == {name: getattr(dg, name) for name in [*dg.__all__, "mcmc"]}


def test_the_reference_lists_every_public_name():
    listed = re.findall(r":: daskgamp\.(\w+)", (Path(__file__).parents[1] / "docs" / "api.md").read_text())
    assert sorted(listed) == sorted([*dg.__all__, "mcmc"])
