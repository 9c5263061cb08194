"""The one reader of tables, however a program or a person saved them."""

from instruments.files.table.model import Table
from instruments.files.table.reader import read_table

__all__ = ["Table", "read_table"]
