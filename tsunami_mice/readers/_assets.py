"""What stands on the coast: each asset's place, value and class, from a table or GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._layout import Layout, Row, as_text
from tsunami_mice.readers._numbers import Cell
from tsunami_mice.readers._table import Table
from tsunami_mice.readers._table_files import MAX_MEGABYTES, read_table
from tsunami_mice.readers._text import decode, read_bytes, read_whole

_NAMES, CLASSES = ("name", "asset", "id", "asset_id"), ("class", "taxonomy", "type", "category")
_DEGREES = (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
_METRES = (("x", "easting"), ("y", "northing"))


@dataclass(frozen=True)
class Assets:
    names: list[str]
    places: np.ndarray  # (assets, 2)
    crs: str  # empty if the file does not say
    values: np.ndarray
    classes: list[str] | None
    where: Callable[[int], str]


def first_of(table: Table, names: Sequence[str]) -> str | None:
    return next((name for name in names if name in table), None)


def _assets(table: Table, places: np.ndarray, crs: str, where: Callable[[int], str]) -> Assets:
    name, kind = first_of(table, _NAMES), first_of(table, CLASSES)
    values = table.numbers(["value"])[:, 0]
    if (negative := np.flatnonzero(values < 0)).size:
        raise UserError(f"{where(negative[0])}: the value is negative, {values[negative[0]]:g}")
    if crs == "EPSG:4326" and (wrong := np.flatnonzero((np.abs(places) > [360, 90]).any(axis=1))).size:
        longitude, latitude = places[wrong[0]]
        raise UserError(
            f"{where(wrong[0])}: {longitude:.8g}, {latitude:.8g} is no longitude and latitude, in that order"
        )
    names = table.text(name) if name else [""] * len(values)
    names = [given or f"asset {number}" for number, given in enumerate(names, start=1)]
    return Assets(names, places, crs, values, table.text(kind) if kind else None, where)


def _from_table(path: Path) -> Assets:
    table = read_table(path, ["value"])
    for axes, crs in ((_DEGREES, "EPSG:4326"), (_METRES, "")):
        east, north = (first_of(table, names) for names in axes)
        if east and north:
            return _assets(table, table.numbers([east, north]), crs, table.where)
    raise UserError(
        f"{path} needs the columns longitude and latitude, or x and y; it has {', '.join(table.names[:30])}"
    )


def _place(geometry: dict[str, Any]) -> np.ndarray:
    """A footprint stands at the mean of its outer corners."""
    kind, points = geometry["type"], geometry["coordinates"]
    outer = {"Point": lambda: [points], "MultiPoint": lambda: points, "Polygon": lambda: points[0][:-1]}
    outer["MultiPolygon"] = lambda: [point for polygon in points for point in polygon[0][:-1]]
    place: np.ndarray = np.array([point[:2] for point in outer[kind]()], float).reshape(-1, 2)
    if not (place.size and np.isfinite(place).all()):
        raise ValueError
    return place.mean(axis=0)  # type: ignore[no-any-return]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float) and abs(value) < 2**53:
        return float(value)
    return "" if value is None else str(value).strip()


def _from_geojson(path: Path) -> Assets:
    try:
        content = json.loads(decode(read_whole(path, MAX_MEGABYTES, "GeoJSON"), path).content)
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        properties = [{"id": one.get("id")} | (one["properties"] or {}) for one in features]
        crs = str((content.get("crs") or {"properties": {"name": "EPSG:4326"}})["properties"]["name"])
    except ValueError as error:
        raise UserError(f"{path} is not whole JSON: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise UserError(f"{path} is not GeoJSON's collection of features, each with its properties") from None
    if not features:
        raise UserError(f"{path} has no features")

    def where(index: int) -> str:
        return f"{path}, feature {index + 1}"

    places = np.empty((len(features), 2))
    for index, feature in enumerate(features):
        try:
            places[index] = _place(feature["geometry"])
        except (KeyError, TypeError, ValueError, IndexError):
            raise UserError(f"{where(index)}: its geometry must be a point or a polygon") from None
    header = list(dict.fromkeys(as_text(key) for one in properties for key in one))
    # The first cell is no user's text, which might pass for a comment or for the label of a total.
    rows = [
        Row(n, [f"f{n}", *(_cell(one.get(key)) for key in header)]) for n, one in enumerate(properties, 1)
    ]
    table = Table(str(path), Layout(["", *header], [], 1, 0, 0), rows, sums=False)
    return _assets(table, places, "EPSG:4326" if "CRS84" in crs else crs, where)


def read_assets(path: Path) -> Assets:
    is_json = read_bytes(path, 200).translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().startswith(b"{")
    return _from_geojson(path) if is_json else _from_table(path)
