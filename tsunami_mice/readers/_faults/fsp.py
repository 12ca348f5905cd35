"""The .fsp files of the USGS and of SRCMOD: kilometres, metres of slip, and newton metres."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._faults.blocks import Block, blocks, check_count
from tsunami_mice.readers._faults.subfaults import (
    REFERENCES,
    Reference,
    Subfaults,
    no_reference,
    rigidity_from,
)

MARK = re.compile(r"FINITE-SOURCE RUPTURE MODEL", re.IGNORECASE)
_AGREEING = 0.2  # two statements of the moment, as a share
_NAMES = re.compile(r"^%\s*(LAT\s+LON\s.*)$", re.IGNORECASE | re.MULTILINE)
_POINT = re.compile(r"Coordinates are given for (top.)?cent(er|re)", re.IGNORECASE)


def _segment(heading: Block, block: Block, number: int, path: Path, reference: Reference) -> Subfaults:
    names = (_NAMES.findall(block.remarks) or [""])[-1].upper().split()
    if len(names) != block.rows.shape[1] or not {"Z", "SLIP"} <= set(names):
        raise UserError(f"{path}: the columns of segment {number + 1} are not named as LAT LON X Y Z SLIP …")
    columns = dict(zip(names, block.rows.T, strict=True))
    own = Block(re.split(r"SEGMENT\s*#", block.remarks)[-1], block.rows)
    # Some of the USGS's files give the count along the strike for Nsbfs.
    if len(block.rows) != (own.stated("Nx") or 0) * (own.stated("Nz") or 0):
        check_count(path, len(block.rows), own.stated("Nsbfs"), f"subfaults in segment {number + 1}")

    def stated(*spellings: str) -> np.ndarray | float:
        places = [(place, name) for place in (own, heading) for name in spellings]
        found = [columns.get(spellings[0]), *(place.stated(name) for place, name in places)]
        if (value := next((value for value in found if value is not None), None)) is None:
            raise UserError(f"{path} does not state {spellings[0]} for segment {number + 1}")
        return value

    length, width, rise = 1000 * stated("Dx"), 1000 * stated("Dz"), columns.get("RISE", 0.0)
    moments = columns.get("SF_MOMENT", np.zeros(len(block.rows)))
    return Subfaults.of(
        np.c_[columns["LON"], columns["LAT"]],
        reference,
        depth=1000 * columns["Z"],
        slip=columns["SLIP"],
        rake=stated("RAKE"),
        strike=stated("STRIKE", "STRK"),
        dip=stated("DIP"),
        length=length,
        width=width,
        start=columns.get("TRUP", 0.0),
        speeding=rise / 2,
        slowing=rise / 2,
        rigidity=rigidity_from(moments, columns["SLIP"] * length * width),
        segment=number,
    )


def read_fsp(text: str, path: Path, given: Reference | None) -> Subfaults:
    if not (found := list(blocks(text, path))):
        raise UserError(f"{path} holds no subfaults; is it cut short?")
    point = _POINT.search(text)
    if not (reference := given or (point and REFERENCES["top_center" if point[1] else "centroid"])):
        raise no_reference(path)
    check_count(path, len(found), found[0].stated("Nsg"), "segments")
    faults = Subfaults.joined(
        [_segment(found[0], block, n, path, reference) for n, block in enumerate(found)]
    )
    top, sunk = found[0].stated("Htop"), faults.width[0] * np.sin(np.radians(faults.dip[0])) / 2
    if not given and reference.down and top is not None and abs(faults.depth.min() - 1000 * top) < sunk / 10:
        warnings.warn(
            f"{path} says that it gives each subfault's centre, but its shallowest lie at Htop; if they are "
            "corners, set subfaults.reference to top_corner",
            stacklevel=2,
        )
    # The whole moment serves where those of the subfaults are missing, or do not add up to it.
    moment = found[0].stated("Mo")
    if (
        moment
        and faults.potency.any()
        and abs(np.nansum(faults.rigidity * faults.potency) / moment - 1) > _AGREEING
    ):
        return replace(faults, rigidity=np.full(len(faults.slip), moment / faults.potency.sum()))
    return faults
