"""Maps on an even grid of pixels, as a GIS opens them: GeoTIFF, and outlines in GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import rasterio.features
import rasterio.warp

from tsunami_mice.errors import UserError
from tsunami_mice.files import atomic, write_text
from tsunami_mice.hazard._ground import Ground
from tsunami_mice.outputs.areas import FLOODED
from tsunami_mice.progress import two_figures
from tsunami_mice.sites.frame import transform

_USUAL_PIXELS, _MOST_PIXELS = 500_000, 25_000_000
_NO_DATA = -9999.0
_DEGREE = 111_320.0  # m


def checked_crs(crs: str) -> str:
    try:
        pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise UserError(f"'{crs[:80]}' is no coordinate system; write one such as EPSG:32610") from None
    return crs


def _unit(crs: str) -> float:
    """In metres, roughly."""
    system = crs and pyproj.CRS(crs)
    return (
        1.0 if not system else _DEGREE if system.is_geographic else system.axis_info[0].unit_conversion_factor
    )


@dataclass(frozen=True)
class Pixels:
    """Rows run from north to south."""

    crs: str
    west: float
    north: float
    spacing: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, grounds: Sequence[Ground], crs: str | None, spacing: float | None) -> Pixels:
        """Where they all overlap. By default in the first one's system, and as fine as its small cells."""
        crs = checked_crs(crs) if crs else grounds[0].crs
        if any(bool(ground.crs) != bool(crs) for ground in grounds):
            raise UserError("a map is in plain metres, and so has no place on the Earth; give it a crs")
        outlines = [transform(ground.outline(), ground.crs, crs) for ground in grounds]
        if crs and pyproj.CRS(crs).is_geographic and any(np.ptp(one[:, 0]) > 180 for one in outlines):
            outlines = [np.column_stack([one[:, 0] % 360, one[:, 1]]) for one in outlines]
        low, high = np.max([o.min(axis=0) for o in outlines], 0), np.min([o.max(axis=0) for o in outlines], 0)
        if not (high > low).all():
            raise UserError("the sources' maps have no place in common")
        finest = min(np.quantile(ground.sizes, 0.1) * _unit(ground.crs) for ground in grounds) / _unit(crs)
        spacing = spacing or two_figures(max(finest / 2, np.sqrt(np.prod(high - low) / _USUAL_PIXELS)))
        if np.prod((high - low) / spacing) > _MOST_PIXELS:
            raise UserError(
                f"a spacing of {spacing:g} would give over {_MOST_PIXELS:,} pixels; make it larger"
            )
        first, last = np.floor(low / spacing + 1e-9), np.ceil(high / spacing - 1e-9)
        columns, rows = (last - first).astype(int).tolist()
        return cls(crs, first[0] * spacing, last[1] * spacing, spacing, (rows, columns))

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = (self.spacing * (np.arange(count) + 0.5) for count in self.shape)
        return self.west + columns, self.north - rows

    def cells_of(self, ground: Ground) -> np.ndarray:
        """The cell under each pixel's centre, or -1."""
        centres = np.stack(np.meshgrid(*self.axes), axis=-1).reshape(-1, 2)
        return ground.locate(ground.placed(centres, self.crs)).reshape(self.shape)

    @property
    def _transform(self) -> Any:
        return rasterio.Affine(self.spacing, 0, self.west, 0, -self.spacing, self.north)

    def write_geotiff(self, path: Path, bands: Mapping[str, np.ndarray], units: str) -> None:
        """NaN becomes no data."""
        profile = {"driver": "GTiff", "dtype": "float32", "nodata": _NO_DATA, "compress": "deflate"}
        place = {"crs": self.crs or None, "transform": self._transform}
        size = {"height": self.shape[0], "width": self.shape[1], "count": len(bands)}
        with atomic(path) as partial, rasterio.open(partial, "w", **profile, **place, **size) as file:
            file.write(np.nan_to_num(np.array([*bands.values()], np.float32), False, *[_NO_DATA] * 3))
            file.descriptions, file.units = tuple(bands), (units,) * len(bands)
            file.update_tags(format_version=1)

    def outlines(
        self, depths: np.ndarray, land: np.ndarray, properties: Mapping[str, Any]
    ) -> list[dict[str, Any]]:
        """Features of the flooded land, in longitude and latitude."""
        flooded = land & (depths > FLOODED)
        found = rasterio.features.shapes(flooded.astype(np.uint8), flooded, transform=self._transform)
        # It cuts them at the date line.
        shapes = [
            rasterio.warp.transform_geom(self.crs, "EPSG:4326", shape, precision=7) for shape, _ in found
        ]
        parts = [
            shape["coordinates"] if shape["type"] != "Polygon" else [shape["coordinates"]] for shape in shapes
        ]
        polygons = [
            [_wound(ring, not place) for place, ring in enumerate(one)] for part in parts for one in part
        ]
        geometry = {"type": "MultiPolygon", "coordinates": polygons}
        return [{"type": "Feature", "properties": dict(properties), "geometry": geometry}] if polygons else []


def _wound(ring: Any, anticlockwise: bool) -> list[list[float]]:
    """RFC 7946 has outer rings go anticlockwise, and holes clockwise."""
    points = np.array(ring)
    x, y = (points - points[0]).T
    turned: np.ndarray = points if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == anticlockwise else points[::-1]
    return turned.tolist()  # type: ignore[no-any-return]


def write_geojson(path: Path, features: list[dict[str, Any]]) -> None:
    write_text(path, json.dumps({"type": "FeatureCollection", "format_version": 1, "features": features}))
