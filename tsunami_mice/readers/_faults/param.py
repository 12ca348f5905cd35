"""The layout of UCSB's models and of the USGS's .param files: kilometres, centimetres and dynes."""

from __future__ import annotations

import re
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

MARK = re.compile(r"Fault_segment\s*=", re.IGNORECASE)
_DEGREE = 111.195  # km
_WITHIN = 0.55  # of a subfault, from its middle; a little over a half, for rounding
_SAME_POINT = 0.005  # of a subfault
_FLAT = 2.0  # degrees of dip, below which depths do not tell how far down the dip a point is


def _by_outline(outline: np.ndarray, rows: np.ndarray, length: float, width: float) -> Reference | None:
    """The USGS gives a point near a corner of each subfault, and does not say so.

    Its outline is symmetric about the segment's middle, so the rows' mean is off that by the same offset.
    """
    corners = outline[:4]
    turns = (rows[:, 1] - corners[0, 0] + 180) % 360 - 180, (corners[:, 0] - corners[0, 0] + 180) % 360 - 180
    places, ends = np.c_[turns[0], rows[:, 0]], np.c_[turns[1], corners[:, 1]]
    apart = _DEGREE * np.linalg.norm(places - ends[:, None], axis=-1).min(axis=1)
    if apart.max() < _SAME_POINT * min(length, width):
        return None  # An outline that only joins the outermost rows says nothing.
    east = (turns[0].mean() - turns[1].mean()) * _DEGREE * np.cos(np.radians(rows[:, 0].mean()))
    north = (rows[:, 0].mean() - corners[:, 1].mean()) * _DEGREE
    strike, dip = np.radians(rows[0, 5:7])
    along = (east * np.sin(strike) + north * np.cos(strike)) / length
    if rows[0, 6] > _FLAT:
        down = (rows[:, 2].mean() - corners[:, 2].mean()) / np.sin(dip) / width
    else:
        down = (east * np.cos(strike) - north * np.sin(strike)) / width
    return Reference(along, 0.5 + down, 0.5 + down) if max(abs(along), abs(down)) < _WITHIN else None


def _segment(heading: Block, table: Block, number: int, path: Path, given: Reference | None) -> Subfaults:
    rows, length, width = table.rows, heading.stated("Dx"), heading.stated("Dy")
    if not (length and width) or rows.shape[1] < 7:
        raise UserError(f"{path}: segment {number + 1} lacks its Dx and Dy, or some of its columns")
    along, down = heading.stated(r"nx\(Along-strike\)"), heading.stated(r"ny\(downdip\)")
    check_count(path, len(rows), along and down and along * down, f"subfaults in segment {number + 1}")
    has_outline = heading is not table and heading.rows.shape == (5, 3)
    if not (reference := given or (_by_outline(heading.rows, rows, length, width) if has_outline else None)):
        raise no_reference(path)
    times = dict(zip(("start", "speeding", "slowing"), rows[:, 7:10].T, strict=False))
    last_name, rigidity = table.remarks.split()[-1].lower(), np.full(len(rows), np.nan)
    if rows.shape[1] == 11 and last_name.startswith("rigidity"):
        rigidity = rows[:, 10] / 10
    elif rows.shape[1] == 11 and last_name.startswith("mo"):
        rigidity = rigidity_from(rows[:, 10] * 1e-7, rows[:, 3] * length * width * 1e4)
    return Subfaults.of(
        rows[:, [1, 0]],
        reference,
        depth=1000 * rows[:, 2],
        slip=rows[:, 3] / 100,
        rake=rows[:, 4],
        strike=rows[:, 5],
        dip=rows[:, 6],
        length=1000 * length,
        width=1000 * width,
        rigidity=rigidity,
        segment=number,
        **times,
    )


def read_param(text: str, path: Path, given: Reference | None) -> Subfaults:
    found = list(blocks(text, path))
    if not found:
        raise UserError(f"{path} holds no subfaults; is it cut short?")
    if not given and re.search(r"centroid", found[0].remarks, re.IGNORECASE):
        given = REFERENCES["centroid"]
    segments: list[Subfaults] = []
    heading = found[0]
    for block in found:
        heading = block if MARK.search(block.remarks) else heading
        if block.rows.shape[1] != 3:
            segments.append(_segment(heading, block, len(segments), path, given))
    check_count(path, len(segments), found[0].stated("fault_segments") or len(MARK.findall(text)), "segments")
    return Subfaults.joined(segments)
