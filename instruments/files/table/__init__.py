"""The one reader of tables, however a program or a person saved them."""

from instruments.files.table.reader import Column, Table, read_table

__all__ = ["Column", "Table", "read_table"]
