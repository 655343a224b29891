"""The small tables that go with the data: keyed by name, keyed by date, or plain rows."""

from daskgamp.data.side.shapes import read_by_date, read_by_name, read_rows
from daskgamp.data.side.table import SideSource, SideTable
from daskgamp.data.tables.series import FileOptions

__all__ = ["FileOptions", "SideSource", "SideTable", "read_by_date", "read_by_name", "read_rows"]
