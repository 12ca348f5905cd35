"""A fault as rectangles, in metres, seconds and degrees, whatever file it came from."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsunami_mice.errors import UserError

_ROUNDED_DEPTH = 0.02  # of a subfault's width. Its top may seem this far above the ground, by rounding.
_DEEPEST = 800e3  # m
_RIGIDITIES = 1e8, 3e11  # Pa, from soft sediment to the deep mantle


class Reference(NamedTuple):
    """Which point of a subfault its row gives."""

    along: float  # in lengths along the strike, from its middle
    down: float  # in widths down the dip, from its top edge
    depth_down: float  # the same, for the depth


REFERENCES = {
    "top_center": Reference(0, 0, 0),
    "centroid": Reference(0, 0.5, 0.5),
    "bottom_center": Reference(0, 1, 1),
    "top_corner": Reference(-0.5, 0, 0),
    "bottom_corner": Reference(-0.5, 1, 1),
    "noaa_sift": Reference(0, 1, 0),
}


def no_reference(path: Path) -> UserError:
    return UserError(
        f"{path} does not say which point of each subfault it gives; set subfaults.reference to one of "
        f"{', '.join(REFERENCES)}"
    )


@dataclass(frozen=True)
class Subfaults:
    """Arrays have a row for each."""

    position: np.ndarray  # (subfaults, 2) longitude and latitude, or x and y
    depth: np.ndarray
    reference: np.ndarray  # (subfaults, 3), as in `Reference`
    strike: np.ndarray
    dip: np.ndarray
    rake: np.ndarray
    length: np.ndarray
    width: np.ndarray
    slip: np.ndarray
    start: np.ndarray  # when it begins to slip
    speeding: np.ndarray  # how long its slip speeds up
    slowing: np.ndarray  # and then slows down
    rigidity: np.ndarray  # Pa; NaN where it is not given
    segment: np.ndarray  # from 0

    @classmethod
    def of(cls, position: np.ndarray, reference: Reference, **columns: np.ndarray | float) -> Subfaults:
        """A number stands for a whole column. By default all slip at once, as one segment."""
        given = {"start": 0.0, "speeding": 0.0, "slowing": 0.0, "rigidity": np.nan, "segment": 0} | columns
        count = len(position)
        whole = {name: np.broadcast_to(values, count) for name, values in given.items()}
        return cls(position=position, reference=np.broadcast_to(reference, (count, 3)), **whole)

    @classmethod
    def joined(cls, parts: list[Subfaults]) -> Subfaults:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def top_depth(self) -> np.ndarray:
        return self.depth - self.reference[:, 2] * self.width * np.sin(np.radians(self.dip))

    @property
    def potency(self) -> np.ndarray:
        """Slip times area, m³."""
        return self.slip * self.length * self.width

    def check(self, path: Path, in_degrees: bool) -> None:
        # A model's top row may lie in water, which has next to none.
        stated = self.rigidity[~np.isnan(self.rigidity)]
        if stated.size and not _RIGIDITIES[0] <= np.median(stated) <= _RIGIDITIES[1]:
            raise UserError(
                f"{path} has a rigidity that no rock has, {np.median(stated):.3g} Pa; check the units"
            )
        for wrong, fault in (
            (
                in_degrees & (np.abs(self.position[:, 1]) > 90),
                "a latitude beyond 90; are the columns swapped?",
            ),
            (in_degrees & (np.abs(self.position[:, 0]) > 360), "a longitude beyond 360"),
            ((self.dip < 0) | (self.dip > 90), "a dip that is not from 0 to 90 degrees"),
            ((self.length <= 0) | (self.width <= 0), "a length or width that is not above 0"),
            (self.slip < 0, "a negative slip; turn its rake by 180 degrees instead"),
            (self.depth < 0, "a negative depth; depths count down from the ground"),
            (self.depth > _DEEPEST, f"a depth beyond {_DEEPEST / 1000:g} km; check the unit"),
            (
                self.top_depth < -_ROUNDED_DEPTH * self.width,
                "its top above the ground; check the units, and subfaults.reference",
            ),
            ((self.dip == 0) & (self.depth == 0), "no dip and no depth"),
            (np.min([self.start, self.speeding, self.slowing], axis=0) < 0, "a negative time"),
            (self.rigidity < 0, "a negative rigidity"),
        ):
            if wrong.any():
                raise UserError(f"{path}: subfault {wrong.argmax() + 1} has {fault}")
        if not self.slip.any():
            raise UserError(f"{path}: no subfault slips")


def rigidity_from(moments: np.ndarray, potency: np.ndarray) -> np.ndarray:
    """Pa. Where the slip is slight, its few printed digits say nothing."""
    telling = potency > 1e-3 * potency.max()
    return np.divide(moments, potency, out=np.full(len(potency), np.nan), where=telling & (moments > 0))
