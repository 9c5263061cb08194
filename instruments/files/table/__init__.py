"""The one reader of tables, however a program or a person saved them."""

from instruments.files.table.model import TextTable
from instruments.files.table.reader import read_table

__all__ = ["TextTable", "read_table"]
