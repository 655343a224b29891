"""Small made-up panels, and ways to write them."""

import io
import warnings
import zipfile

import numpy as np
import pandas as pd

import daskgamp as dg

MONTHS = pd.period_range("1999-01", periods=26, freq="M")
QUARTERS = pd.period_range("1999Q1", periods=26, freq="Q")


def table(dates=MONTHS, header="date,A,B"):
    """A runs 1.5, 2.5, ... and B runs 100, 101, ..."""
    return "".join([f"{header}\n", *(f"{date},{n + 1.5},{n + 100}\n" for n, date in enumerate(dates))])


def levels(periods=MONTHS):
    steps = np.arange(len(periods), dtype=float)
    return pd.DataFrame({"A": steps + 1.5, "B": steps + 100}, periods.rename("period"))


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def read(source, **options):
    """`read_panel`, checking that each notice is also a warning."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        panel = dg.read_panel(source, **options)
    assert [str(warning.message) for warning in raised] == list(panel.notices)
    return panel


def assert_levels(panel, expected):
    pd.testing.assert_frame_equal(panel.levels, expected, check_exact=True)
