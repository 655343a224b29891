import json
import pickle
import threading
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import daskgamp as dg
from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status, Variable
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.sweeps import assert_same_bits, toy_job, undisturbed


def test_each_value_lands_at_its_labels_and_plain_xarray_reads_it(tmp_path):
    months = np.arange("2000-01", "2000-08", dtype="datetime64[M]")
    job = Job(
        "labels",
        axes={"name": ["x", "yy"], "month": months, "rate": [0.5, 1.5, 2.5]},
        shared=("month",),
        prepare=lambda labels, rng: str(labels["month"]),
        compute=lambda month, labels, rng: {"text": f"{labels['name']} {month} {labels['rate']}"},
        # A megabyte a cell splits the grid into uneven chunks.
        variables={"text": Variable("str"), "unset": Variable(dims=("wide",))},
        coords={"wide": range(125_000)},
    )
    run_job(job, tmp_path / "run [1].zarr", workers=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stored = xr.open_zarr(tmp_path / "run [1].zarr")
    expected = [[[f"{n} {m} {r}" for r in (0.5, 1.5, 2.5)] for m in months] for n in ("x", "yy")]
    assert stored.text.values.tolist() == expected
    assert stored.text.data.npartitions > 1
    assert stored.text.sel(name="yy", month="2000-03-01", rate=1.5).values.tolist() == "yy 2000-03 1.5"
    assert stored.unset.isnull().all()
    assert {"daskgamp_format", "kind", "settings", "data_hash", "versions", "seed"} == set(stored.attrs)
    assert "pickle" not in json.dumps(json.loads((tmp_path / "run [1].zarr/zarr.json").read_text()))


@pytest.mark.parametrize("batch_size", [None, 1, 7])
def test_results_depend_on_neither_batches_nor_the_store(tmp_path, batch_size):
    assert_same_bits(run_job(toy_job(), tmp_path / "a", workers=0, batch_size=batch_size), undisturbed())


def test_a_cells_random_stream_depends_only_on_the_seed_and_its_labels():
    whole = undisturbed().value
    part = run_job(toy_job(axes={"row": [7, 3], "model": ["b"]}), workers=0).value
    np.testing.assert_array_equal(part.T, whole.sel(row=[7, 3], model=["b"]))
    draws = undisturbed().draws.isel(draw=0, row=slice(1, None))
    assert len(np.unique(draws)) == draws.size
    assert not (undisturbed(seed=1).value == whole).any()


def test_prepare_runs_once_for_each_group():
    calls = []
    run_job(
        toy_job(rows=200, prepare=lambda labels, rng: calls.append(labels) or 0.0), workers=0, batch_size=2
    )
    assert calls == [{"row": row} for row in range(200)]


def test_failed_cells_are_recorded_counted_and_retried(tmp_path):
    def fail(labels):
        if labels == {"model": "b", "row": 4}:
            raise SystemExit("no")
        if labels["row"] == 9:
            raise ZeroDivisionError("singular")

    with pytest.warns(RuntimeWarning, match="4 of 36 cells failed, most often with: ZeroDivisionError"):
        results = run_job(toy_job(hook=fail), tmp_path / "a", workers=0)
    assert results.value.sel(row=9).isnull().all()
    summary = dg.status(tmp_path / "a")
    assert (summary.done, summary.failed, summary.skipped, summary.pending) == (31, 4, 1, 0)
    assert summary.errors == {"ZeroDivisionError: singular": 3, "SystemExit: no": 1}
    assert "1 failed, first at model=b row=4: SystemExit: no" in str(summary)

    again = []
    with pytest.warns(RuntimeWarning):
        run_job(toy_job(hook=again.append), tmp_path / "a", workers=0)
    assert not again
    retried = run_job(toy_job(hook=again.append), tmp_path / "a", workers=0, retry_failed=True)
    assert len(again) == 4
    assert_same_bits(retried, undisturbed())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"prepare": lambda labels, rng: 1 / 0}, "ZeroDivisionError"),
        ({"compute": lambda *cell: {"value": 1.0, "draws": [1, 2]}}, "draws has shape (2,), not (3,)"),
        ({"compute": lambda *cell: {"value": 1.0, "valeu": 1.0}}, "Did you mean 'value'"),
    ],
)
def test_a_bad_answer_fails_its_cell_and_leaves_no_values(changes, reason):
    with pytest.warns(RuntimeWarning):
        results = undisturbed(**changes)
    assert (results.status == Status.FAILED).all()
    assert results.value.isnull().all()
    assert reason in results.error.values[0, 0]


@pytest.mark.parametrize(
    ("execution", "message"),
    [
        ({"worker": 2}, "Did you mean 'workers'"),
        ({"workers": -1}, "workers must be a whole number"),
        ({"batch_size": 0}, "batch_size must be"),
        ({"workers": 1, "scheduler": "tcp://127.0.0.1:1"}, "only one of workers and scheduler"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a running distributed.Client"),
        ({"cluster": "absent.toml"}, "Cannot read the cluster file"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, execution, message):
    with pytest.raises(dg.InputError, match=message):
        run_job(toy_job(), tmp_path / "a", **execution)
    assert not (tmp_path / "a").exists()


def test_a_job_that_cannot_be_sent_says_how_to_run_it():
    lock = threading.Lock()
    with pytest.raises(dg.InputError, match="workers=0"):
        run_job(toy_job(hook=lambda labels: lock), workers=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"axes": {"row": [1, 2, 1]}}, "row 1 is listed more than once"),
        ({"axes": {"row": []}}, "at least one row"),
        ({"variables": {"status": Variable()}}, "reserved"),
        ({"settings": {"model": pickle}}, "cannot be stored"),
        ({"seed": 1.5}, "seed must be a whole number"),
    ],
)
def test_a_malformed_job_is_refused(changes, message):
    with pytest.raises(dg.InputError, match=message):
        toy_job(**changes)


def test_blas_has_one_thread_inside_a_cell_only():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    inside = []
    undisturbed(rows=1)
    with threadpool_limits(2):
        before = threads()
        undisturbed(rows=1, hook=lambda labels: inside.append(threads()))
        assert threads() == before
    assert inside == [{1}] * 3


def test_a_batch_over_its_budget_stops_early():
    job = toy_job(rows=2000)
    assert len(Evaluator(job).evaluate(Batch(np.arange(job.size), 0.0)).cells) == 1
    assert len(Evaluator(job).evaluate(Batch(np.arange(job.size), 0.0, whole_groups=True)).cells) == 3


@given(st.sets(st.integers(0, 400), min_size=1), st.integers(1, 30), st.integers(1, 8), st.randoms())
def test_the_backlog_hands_out_each_cell_until_it_is_finished_once(cells, group_size, threads, random):
    backlog, finished = Backlog(np.array(sorted(cells)), group_size, None), []
    while backlog.waiting:
        batch = backlog.take(threads)
        reached = batch.cells[: random.randint(1, len(batch.cells))]
        backlog.finish(batch, Results(reached, {}, seconds=random.uniform(1e-4, 1)))
        finished += reached.tolist()
    assert sorted(finished) == sorted(cells)
    assert backlog.unfinished == 0


@pytest.mark.parametrize("seconds_a_cell", [1e-4, 0.01, 10])
def test_groups_stay_whole_until_threads_would_idle(seconds_a_cell):
    backlog = Backlog(np.arange(5, 4000), group_size=40, batch_size=None)
    while backlog.waiting > 2 * 40:
        batch = backlog.take(threads=4)
        assert batch.cells[-1] % 40 == 39
        backlog.finish(batch, Results(batch.cells, {}, seconds_a_cell * len(batch.cells)))


def test_a_few_cells_in_one_group_spread_over_the_workers():
    assert len(Backlog(np.arange(8), group_size=8, batch_size=None).take(threads=4).cells) == 1


@pytest.mark.parametrize("shape", [(1_000_000, 1), (1000, 1000), (3, 333_333), (2100, 480)])
def test_a_million_cells_make_at_most_a_few_thousand_files(shape):
    variables = {f"v{number}": Variable() for number in range(20)}
    job = toy_job(axes={"row": range(shape[0]), "model": range(shape[1])}, variables=variables)
    chunks = np.prod(np.ceil(np.divide(shape, Grid(job).chunk_shape())))
    assert chunks * len(job.stored_variables) < 4100
