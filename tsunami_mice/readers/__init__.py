"""Readers of users' files, however they were saved. Each raises ``UserError``, naming the cause."""

from tsunami_mice.readers._table import Table, read_table
from tsunami_mice.readers._yaml import read_yaml

__all__ = ["Table", "read_table", "read_yaml"]
