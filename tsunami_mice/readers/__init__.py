"""Readers of users' files, however they were saved. Each raises ``UserError``, naming the cause."""

from tsunami_mice.readers._grid import Grid, read_grid
from tsunami_mice.readers._table import Table
from tsunami_mice.readers._table_files import read_table
from tsunami_mice.readers._yaml import read_yaml

__all__ = ["Grid", "Table", "read_grid", "read_table", "read_yaml"]
