"""What one run of a user's own model gave, and the file that keeps it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from tsunami_mice.readers._program import Record
from volna_io._netcdf import creating, reading

_ARRAYS = ("values", "times", "x", "y")


@dataclass(frozen=True)
class Evaluation:
    """It holds whole records, so that other outputs can be taken from them later."""

    records: Mapping[str, Record]  # by what was read, as text
    seconds: float
    solver: str

    def write(self, path: Path, inputs: Mapping[str, float]) -> None:
        with creating(path, "record") as file:
            file.delncattr("Conventions")
            file.setncatts({"seconds": self.seconds, "solver": self.solver, "inputs": json.dumps(inputs)})
            for number, (source, record) in enumerate(self.records.items(), start=1):
                group = file.createGroup(f"record_{number}")
                group.source = source
                for field in fields(record):
                    if (value := getattr(record, field.name)) is None:
                        continue
                    if field.name in _ARRAYS:
                        along = group.createDimension(f"{field.name}_length", len(value))
                        group.createVariable(field.name, "f8", (along,), fill_value=False)[:] = value
                    else:
                        group.setncattr(field.name, int(value) if isinstance(value, bool) else value)

    @classmethod
    def read(cls, path: Path) -> Evaluation:
        with reading(path, "record") as file:
            file.set_auto_mask(False)
            records = {}
            for group in file.groups.values():
                attributes = {name: np.asarray(value).item() for name, value in group.__dict__.items()}
                source = attributes.pop("source")
                records[source] = Record(**attributes, **{name: v[:] for name, v in group.variables.items()})
            return cls(records, float(file.seconds), str(file.solver))
