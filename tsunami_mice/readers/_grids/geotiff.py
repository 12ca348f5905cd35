"""GeoTIFF grids."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster, check_axes, choose_values
from tsunami_mice.readers._grids.remarks import unit_among, unit_in_words


def _raster(dataset: Any, path: Path, variable: str | None) -> Raster:
    transform = dataset.transform
    if transform.is_identity:
        raise UserError(f"{path} is a TIFF with no map coordinates; export it as a GeoTIFF")
    if transform.b or transform.d:
        raise UserError(f"{path} is rotated; resample it with north up, for example with gdalwarp")
    if {colour.name for colour in dataset.colorinterp} & {"red", "palette"}:
        raise UserError(f"{path} is a picture: it holds colours, not heights; export the data instead")
    check_axes(path, dataset.width, dataset.height)
    names = [name or str(number) for number, name in enumerate(dataset.descriptions, 1)]
    band = names.index(choose_values(path, names, variable))

    def read(rows: slice, columns: slice) -> np.ndarray:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = dataset.read(band + 1, window=window, masked=True).astype(float).filled(np.nan)
        return stored * dataset.scales[band] + dataset.offsets[band]

    # GDAL's transform is always to the corners of pixels, whichever way the file is registered.
    return Raster(
        transform.c + (np.arange(dataset.width) + 0.5) * transform.a,
        transform.f + (np.arange(dataset.height) + 0.5) * transform.e,
        read,
        name=names[band],
        unit=dataset.units[band]
        or unit_among(dataset.tags(band + 1), of_the_values=True)
        or unit_in_words(names[band])
        or unit_among(dataset.tags()),
        mentioned_unit=unit_among(dataset.tags(), of_the_values=True),
        crs=dataset.crs.to_wkt() if dataset.crs else "",
    )


@contextmanager
def open_geotiff(path: Path, variable: str | None) -> Iterator[Raster]:
    try:
        # Otherwise GDAL drops the vertical part of an older file's coordinate system.
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(path.resolve(), driver="GTiff")
        with dataset:
            yield _raster(dataset, path, variable)
    except rasterio.errors.RasterioError as error:
        raise UserError(f"{path} is damaged or cut short: {error.__cause__ or error}") from None
