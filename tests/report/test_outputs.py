"""A round's outputs and its draft: nothing is lost, and nothing blocks the next command."""

import os
import stat
import sys
from pathlib import Path

import openpyxl
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.store.lease import lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.sweep import draft
from daskgamp.report.files import write_files
from tests.cluster.sweeps import python
from tests.forecasting.panels import synthetic_panel

PANEL = synthetic_panel()
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX permissions and signals")


class Hooked:
    """A model that calls `hook` with each horizon."""

    hook = staticmethod(lambda horizon: None)

    def forecast(self, problem, rng):
        self.hook(problem.horizon)
        return dg.Predictive(rng.normal(), 1.0)


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def forecast(out, hook=Hooked.hook, **options):
        monkeypatch.setattr(Hooked, "hook", staticmethod(hook))
        usual = {"targets": ["PRICE"], "models": [Hooked()], "horizons": "1-3", "batch_size": 1, "paths": 20}
        return dg.forecast(PANEL, out=out, **usual | options)

    return forecast


def interrupt(horizon):
    if horizon == 3:
        raise KeyboardInterrupt


def test_an_interrupted_runs_draft_gives_way_to_a_corrected_command(run):
    with pytest.raises(KeyboardInterrupt):
        run("round.csv", interrupt)
    with pytest.warns(RuntimeWarning, match="starts afresh"), pytest.raises(KeyboardInterrupt):
        run("round.csv", interrupt, seed=1)
    assert xr.open_zarr("round.csv.draft").attrs["seed"] == 1
    assert os.name != "posix" or stat.S_IMODE(os.stat("round.csv.draft").st_mode) == 0o700
    with pytest.warns(RuntimeWarning, match="starts afresh"):
        corrected = run("round.csv", seed=2)
    xr.testing.assert_identical(corrected, run(None, seed=2))
    assert os.listdir() == ["round.csv"]


@pytest.mark.filterwarnings("ignore:This run starts afresh")
@pytest.mark.parametrize("seed", [0, 1])
def test_a_live_runs_draft_is_neither_removed_nor_in_the_way(run, monkeypatch, seed):
    with pytest.raises(KeyboardInterrupt):
        run("round.csv", interrupt)
    monkeypatch.setattr(draft, "LONG_SECONDS", 0)
    with lease(Location("round.csv.draft")), pytest.warns(RuntimeWarning, match="in use by another run"):
        run("round.csv", seed=seed)
    assert Path("round.csv").exists()
    assert dg.status("round.csv.draft").done == 2


def test_a_strangers_folder_in_the_drafts_place_stays(run):
    Path("round.csv.draft").mkdir()
    Path("round.csv.draft/notes.txt").write_text("mine")
    with pytest.warns(RuntimeWarning, match="starts afresh"):
        run("round.csv")
    assert os.listdir("round.csv.draft") == ["notes.txt"]


@on_posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o400])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    write_files({(path := tmp_path / "round.xlsx"): b"old"})
    path.chmod(mode)
    write_files({path: b"new"}, overwrite=True)
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", mode)


@pytest.mark.parametrize("last", ["b/round.csv", "b/round.zarr"])
def test_the_same_command_works_after_its_last_output_failed(run, monkeypatch, last):
    from daskgamp.report import outputs

    out = ["round.zarr", last]
    with monkeypatch.context() as patch:  # The folder is lost after the last check.
        patch.setattr(outputs, "check_outputs", lambda *_: Path("b").touch())
        with pytest.raises(dg.InputError, match="b/round"):
            run(out)
    assert os.listdir() == ["b"]
    os.remove("b")
    xr.testing.assert_equal(run(out)["paths"], xr.open_zarr("round.zarr")["paths"])


@on_posix
@pytest.mark.parametrize("name", ["round.xlsx", "new/round.zarr"])
def test_a_folder_that_cannot_be_written_is_found_before_the_work(run, tmp_path, name):
    (folder := tmp_path / "locked").mkdir(0o500)
    if os.access(folder, os.W_OK):  # as root, who cannot make a file in /proc either
        folder = Path("/proc" if sys.platform == "linux" else pytest.skip("root may write anywhere"))
    with pytest.raises(dg.InputError, match="no file can be made in"):
        run(["round.csv", folder / name], pytest.fail)


def test_an_output_inside_a_store_is_refused_before_the_work(run):
    with pytest.raises(dg.InputError, match="inside it"):
        run(["round.zarr", "round.zarr/round.csv"], pytest.fail)


@on_posix
def test_a_killed_runs_partial_file_goes_with_the_next_output_and_a_live_runs_stays(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    program = (
        "import os, pathlib, time\nfrom daskgamp.cluster.store.files import replace_files\n"
        "os.fsync = lambda file: (print(flush=True), time.sleep(500))\n"
        "replace_files({pathlib.Path('old.csv'): b'new'})"
    )
    with python(tmp_path, "-c", program) as process:
        process.stdout.readline()
        write_files({tmp_path / "next.csv": "a"})
        (partial,) = tmp_path.glob(".*.partial")
        assert stat.S_IMODE(partial.stat().st_mode) == 0o600
    write_files({tmp_path / "next.csv": "a"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.csv": "old", "next.csv": "a"}


@pytest.mark.parametrize("refused", ["open", "replace"])
def test_a_workbook_that_is_open_in_excel_gets_a_plain_message(run, monkeypatch, refused):
    """Only Windows refuses, so its refusal is imitated: before the work, or else at the last moment."""

    def refuse(*arguments):
        raise PermissionError(13, "Permission denied")

    Path("round.xlsx").write_bytes(b"old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, refused, refuse)
        with pytest.raises(dg.InputError, match=r"round\.xlsx: it is open in another program, such as Excel"):
            run(["round.zarr", "round.xlsx"], pytest.fail if refused == "open" else int, overwrite=True)
    assert (os.listdir(), Path("round.xlsx").read_bytes()) == (["round.xlsx"], b"old")


def test_a_name_outside_the_code_page_and_with_a_flag_is_printed_and_makes_a_sheet(cli, tmp_path):
    name = "Türkiye 🇹🇷 tüketici fiyatları 🇹🇷 endeksi"
    PANEL.levels["PRICE"].rename(name).rename_axis("date").to_csv(tmp_path / "prices.csv")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    options = ["--models", "ar", "--horizons", "1", "--paths", "20", "--out", "round.xlsx"]
    done = cli("forecast", "prices.csv", *options, env=environment, encoding="cp1252")
    assert done.returncode == 0, done.stderr
    assert "tüketici fiyatlar\\u0131" in done.stdout
    assert openpyxl.load_workbook(tmp_path / "round.xlsx").sheetnames[1] == name[:29]
