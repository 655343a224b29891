import csv
import io
import shutil
import subprocess

import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.report.document import Cell, Document, Table
from daskgamp.report.files import FIGURE_FORMATS, csv_text, figure_bytes, write_files
from daskgamp.report.numerals import number, percent
from daskgamp.report.style import new_figure
from daskgamp.report.writers.latex import latex_text
from tests.report.pages import AWKWARD


@pytest.fixture
def waiting(backtest):
    """A backtest with nothing to draw, which is quick to report."""
    return backtest.assign(status=backtest["status"] * 0).isel(horizon=[0])


def test_csv_disarms_formulas_and_leaves_numbers():
    names = ["=1+1", "+a", "-a", "@a", "\t=a", 'a,"b"\r=c', "S&P 500"]
    table = pd.DataFrame({"=x": -1.5}, pd.Index(names, name="name"))
    header, *rows = csv.reader(io.StringIO(csv_text(table), newline=""))
    assert header == ["name", "'=x"]
    assert rows == [[name, "-1.5"] for name in [*(f"'{name}" for name in names[:5]), *names[5:]]]
    assert csv_text(pd.DataFrame({"é": [1]})) == "\ufeffé\r\n1\r\n"


def test_latex_compiles_with_any_name(tmp_path):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex and pdftotext are not both on PATH")
    names = [*AWKWARD, "[a]", "*a", r"\input{x}", "5% #1 ~^|", "a--b", "Δπ é"]
    table = Table(
        "a & b", ["Name", "h = 1"], [[name, Cell("−1", "**", True, True)] for name in names], note="†"
    )
    (tmp_path / "table.tex").write_text(latex_text(Document("", [], [], [], tables=[table])), "utf-8")
    source = (
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\end{document}"
    )
    (tmp_path / "paper.tex").write_text(source)
    subprocess.run(["pdflatex", "-interaction=batchmode", "paper.tex"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    for name in [*AWKWARD[:4], "[a]", "*a", r"\input{x}", "a--b"]:
        assert name in printed


def test_numbers_are_not_rounded_out_of_sight():
    values = [1.23456, -1.2e-5, 0.0, 2.5e9, float("inf"), float("nan")]
    assert list(map(number, values)) == ["1.235", "−0.000012", "0.000", "2.50e+09", "inf", "–"]
    assert list(map(percent, [0, 0.001, 0.9, 0.999, 1])) == ["0%", "<1%", "90%", ">99%", "100%"]


@pytest.mark.parametrize("taken", ["out", "csv", "latex"])
def test_a_strangers_file_stops_every_output(waiting, tmp_path, taken):
    paths = {name: tmp_path / name for name in ("out", "csv", "latex")}
    paths[taken].write_text("<!DOCTYPE html>\nmy work")
    with pytest.raises(dg.InputError, match="--overwrite"):
        dg.write_report(waiting, **paths)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["<!DOCTYPE html>\nmy work"]
    dg.write_report(waiting, **paths, overwrite=True)
    assert "my work" not in paths[taken].read_text(encoding="utf-8")


def test_a_report_replaces_its_own_files_with_the_same_bytes(backtest_store, backtest_report):
    paths = [backtest_report.path.with_suffix(suffix) for suffix in (".html", ".csv", ".tex")]
    before = [path.read_bytes() for path in paths]
    dg.write_report(backtest_store, csv=paths[1], latex=paths[2])
    assert [path.read_bytes() for path in paths] == before


@pytest.mark.parametrize("suffix", FIGURE_FORMATS)
def test_a_figure_replaces_only_our_own(tmp_path, suffix):
    path, (figure, _) = tmp_path / f"chart.{suffix}", new_figure(0)
    figure.savefig(path)
    ours = {path: figure_bytes(figure, path)}
    with pytest.raises(dg.InputError, match="exists"):
        write_files(ours)
    write_files(ours, overwrite=True)
    write_files(ours)
    assert path.read_bytes() == ours[path]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "."}, "is not a file"),
        ({"out": "a", "csv": "./a"}, "two outputs"),
        ({"out": "file/a"}, "is not a folder"),
        ({"out": "run.zarr/zarr.json", "overwrite": True}, "inside the store"),
        ({"benchmark": "arr"}, "Unknown benchmark 'arr'. Did you mean 'ar'"),
        ({"benchmark": "arr", "models": ["ar"]}, "Unknown model 'arr'"),
        ({"targets": ["gdp"]}, "Unknown target 'gdp'"),
        ({"models": []}, "at least one model"),
        ({"regressors": ["a"]}, "does not apply to the report of a backtest"),
    ],
)
def test_bad_options_are_named_and_write_nothing(backtest_store, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.zarr").symlink_to(backtest_store)
    (tmp_path / "file").touch()
    with pytest.raises(dg.InputError, match=message):
        dg.write_report("run.zarr", **options)
    assert {path.name for path in tmp_path.iterdir()} == {"run.zarr", "file"}


def test_what_is_not_a_result_is_refused(waiting, tmp_path):
    with pytest.raises(dg.StoreError, match="no store"):
        dg.write_report(tmp_path / "absent.zarr")
    with pytest.raises(dg.StoreError, match="kind 'sweep'"):
        dg.write_report(waiting.assign_attrs(kind="sweep"), tmp_path / "r.html")
    with pytest.raises(dg.InputError, match="no dimension 'target'"):
        dg.write_report(waiting.isel(target=0), tmp_path / "r.html")


def test_a_damaged_store_is_named(backtest_store, tmp_path):
    store = shutil.copytree(backtest_store, tmp_path / "run.zarr")
    next(path for path in (store / "forecast").rglob("*0") if path.is_file()).write_bytes(b"cut")
    with pytest.raises(dg.StoreError, match="damaged"):
        dg.write_report(store)
