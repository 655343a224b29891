"""Small files that would unpack to gigabytes, and damaged ones."""

import io
import struct
import subprocess
import sys
import zipfile
import zlib

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

import daskgamp as dg
from tests.data.samples import assert_levels, levels, table, zipped

# The cap is on memory that is written to, so that the threads of a large machine do not count.
UNDER_A_CAP = """
import resource, sys
import psutil, pyarrow.parquet
from daskgamp import InputError, read_panel
cap = psutil.Process().memory_info().data + 10**9
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in sys.argv[1:]:
    try:
        read_panel(path)
    except InputError as error:
        print(error)
"""


def workbook(sheet=None):
    levels().to_timestamp().to_excel(content := io.BytesIO(), engine="openpyxl")
    with zipfile.ZipFile(content) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if sheet:
        xml = members["xl/worksheets/sheet1.xml"]
        members["xl/worksheets/sheet1.xml"] = xml.replace(b"</sheetData>", sheet + b"</sheetData>")
    return zipped(members)


def understated():
    """1.2 GB of zeros, in a member that claims a thousand bytes and has their checksum."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(bytes(10**6)) + packer.flush(zlib.Z_FULL_FLUSH)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", block * 1200 + packer.flush())
    forged = bytearray(content.getvalue())
    for start in 8, forged.rindex(b"PK\x01\x02") + 10:
        struct.pack_into("<H", forged, start, zipfile.ZIP_DEFLATED)
        struct.pack_into("<I", forged, start + 6, zlib.crc32(bytes(1000)))
        struct.pack_into("<I", forged, start + 14, 1000)
    return bytes(forged)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_is_too_large_is_refused_before_the_memory_is_spent(tmp_path):
    text = pa.table({"a": pa.DictionaryArray.from_arrays(pa.repeat(0, 10**6), ["x " * 1000])})
    pq.write_table(text, tmp_path / "text.parquet", store_schema=False, compression="zstd")
    pq.write_table(text, tmp_path / "categories.parquet")
    (tmp_path / "long_row.xlsx").write_bytes(workbook(b"<row>" + b"<c/>" * 20_000_000 + b"</row>"))
    far = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (n, n) for n in range(10**5, 10**5 + 400))
    (tmp_path / "far_cells.xlsx").write_bytes(workbook(far))
    (tmp_path / "understated.zip").write_bytes(understated())
    book = xlwt.Workbook()
    sheet = book.add_sheet("sparse")
    for row in range(25_000):
        sheet.write(row, 255, 1)
    book.save(tmp_path / "sparse.xls")
    paths = sorted(tmp_path.iterdir())
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for path, line in zip(paths, run.stdout.splitlines(), strict=True):
        assert ("does not have the size" if path.suffix == ".zip" else "which is the limit") in line


def test_a_flipped_bit_gives_a_plain_error_or_the_same_panel(read_text):
    content, messages = workbook(), []
    for at in range(4, len(content), 61):
        try:
            assert_levels(read_text(content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]), levels())
        except dg.InputError as error:
            messages.append(str(error))
    assert sum("damaged" in message for message in messages) > 0.9 * len(messages) > 30


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_each_method_of_packing(read_text, method):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        archive.writestr("a.csv", table())
    assert_levels(read_text(content.getvalue()), levels())
