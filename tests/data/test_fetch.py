"""Downloads, from a server on loopback only."""

import os
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

import daskgamp as dg
from tests.data.samples import MONTHS, QUARTERS, assert_levels, levels, table, zipped

HEADER = "sasdate,A,B\nTransform:,5,5"
MONTHLY = table(MONTHS, HEADER).encode()
RELEASE, REVISION = "/monthly/2001-03-md.csv", "/monthly/2001-rev-03-md.csv"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        page = self.server.pages.get(self.path)
        with suppress(ConnectionError):
            if page is None:
                self.send_error(404)
            elif callable(page):
                page(self)
            else:
                self.start(len(page))
                self.wfile.write(page)

    def start(self, length):
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()

    def hang(self):
        self.server.closing.wait()

    def trickle(self):
        self.start(10**6)
        while not self.server.closing.wait(0.02):
            self.wfile.write(b"1")

    def break_off(self):
        self.start(len(MONTHLY))
        self.wfile.write(MONTHLY[:-2])

    def flood(self):
        self.start(10**10)
        self.wfile.write(MONTHLY)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def site(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pages, server.requests, server.closing = {RELEASE: MONTHLY}, [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("DASKGAMP_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("DASKGAMP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        yield server
        server.closing.set()
        server.shutdown()


def test_a_release_is_downloaded_once_and_again_if_damaged(site):
    path = dg.fetch("fred-md", "2001-03")
    assert_levels(dg.read_panel(path), levels())
    assert dg.fetch("FRED-MD", "2001m3") == path
    assert site.requests == [REVISION, RELEASE]
    path.write_text("damaged")
    assert dg.fetch("fred-md", "2001-03").read_bytes() == MONTHLY


def test_older_releases_come_from_one_download_of_their_archive(site):
    older = table(MONTHS[:-1], HEADER)
    site.pages = {"/historical_fred-md.zip": zipped({"old/2001-02.csv": older, "old/2001-03.csv": MONTHLY})}
    assert dg.fetch("fred-md", "2001-03").read_bytes() == MONTHLY
    assert dg.fetch("fred-md", "2001-02").read_text() == older
    assert site.requests == [REVISION, RELEASE, "/historical_fred-md.zip"]
    with pytest.raises(
        dg.DaskgampError, match=r"lacks 2001-04(.|\n)*find the archive historical_fred-md\.zip"
    ):
        dg.fetch("fred-md", "2001-04")


def test_an_archive_saved_by_hand_needs_no_download(site, tmp_path):
    (tmp_path / "historical_fred-md.zip").write_bytes(zipped({"2001-03.csv": MONTHLY}))
    assert dg.fetch("fred-md", "2001-03", out=tmp_path).read_bytes() == MONTHLY
    assert site.requests == []


def test_a_revision_is_preferred_as_in_a_folder(site):
    site.pages[REVISION] = MONTHLY.replace(b",102", b",102.5")
    assert dg.fetch("fred-md", "2001-03").read_bytes() == site.pages[REVISION]


@pytest.mark.parametrize("years_ago", [1, 2])
def test_the_open_archive_is_named_by_a_recent_year(site, years_ago):
    content = table(pd.period_range(end="2016-07", periods=20, freq="M"), HEADER).encode()
    name = f"/historical-vintages-of-fred-md-2015-01-to-{pd.Timestamp.now().year - years_ago}-12.zip"
    site.pages[name] = zipped({"2016-08.csv": content})
    assert dg.fetch("fred-md", "2016-08").read_bytes() == content


def test_the_current_file_expires_and_says_when_it_lags(site):
    site.pages["/quarterly/current.csv"] = table(QUARTERS, HEADER).encode()
    with pytest.warns(dg.DataWarning, match="ends in 2005Q2"):
        path = dg.fetch("fred-qd")
    os.utime(path, (0, 0))
    site.pages.clear()
    with pytest.raises(dg.DaskgampError, match="earlier copy is still at"):
        dg.fetch("fred-qd")
    assert_levels(dg.read_panel(path), levels(QUARTERS))


@pytest.mark.parametrize(
    ("page", "reason"),
    [
        (None, "404"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b"", "empty"),
        (table().encode(), "with transformation codes"),
        (table(QUARTERS[:8], HEADER).encode(), "not a monthly panel"),
        (table(MONTHS[:12], HEADER).encode(), "end in 1999-12"),
        (Handler.break_off, "closed before the end"),
        (Handler.flood, "too large"),
        (Handler.hang, "no complete answer"),
        (Handler.trickle, "no complete answer"),
    ],
    ids=lambda value: "",
)
def test_a_failure_keeps_nothing_and_gives_the_steps(site, tmp_path, page, reason):
    site.pages[RELEASE] = page
    with pytest.raises(dg.DaskgampError, match=f"{reason}.*\nTo get the file by hand"):
        dg.fetch("fred-md", "2001-03", out=tmp_path, timeout=0.3 if "answer" in reason else 60)
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_users_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "2001-03-md.csv"
    path.write_text("my notes")
    with pytest.raises(dg.InputError, match="--refresh"):
        dg.fetch("fred-md", "2001-03", out=tmp_path)
    assert path.read_text() == "my notes"
    dg.fetch("fred-md", "2001-03", out=tmp_path, refresh=True)
    assert_levels(dg.read_vintages(tmp_path)["2001-03"], levels())


def test_the_workbook_must_match_its_checksum(site, fred_data):
    site.pages["/FREDMD.xlsx"] = (fred_data / "FREDQD.xlsx").read_bytes()
    with pytest.raises(dg.DaskgampError, match="checksum"):
        dg.fetch("paper")
    site.pages["/FREDMD.xlsx"] = (fred_data / "FREDMD.xlsx").read_bytes()
    assert dg.fetch("paper").read_bytes() == site.pages["/FREDMD.xlsx"]


@pytest.mark.parametrize("arguments", [("fredmd",), ("fred-md", "soon"), ("paper", "2001-03")])
def test_bad_arguments_request_nothing(site, arguments):
    with pytest.raises(dg.InputError):
        dg.fetch(*arguments)
    assert site.requests == []


def test_the_command_prints_the_path(cli, tmp_path):
    result = cli("fetch", "fred-md", "--release", "2001-03", "--out", "releases")
    assert (tmp_path / result.stdout.strip()).read_bytes() == MONTHLY
