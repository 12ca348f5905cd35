"""Writes grids with other libraries than those that read them, where there is one."""

import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr


def netcdf(path, x, y, z, name="elevation", axes=("lon", "lat"), attrs=None, **options):
    dataset = xr.Dataset({name: (axes[::-1], z, attrs)}, coords=dict(zip(axes, (x, y), strict=True)))
    dataset.to_netcdf(path, **options)


def gdal(path, x, y, z, driver="GTiff", crs="EPSG:4326", nodata=None):
    dx, dy = x[1] - x[0], y[1] - y[0]
    corner = rasterio.Affine(dx, 0, x[0] - dx / 2, 0, -dy, y[-1] + dy / 2)
    with rasterio.open(path, "w", driver, len(x), len(y), 1, crs, corner, z.dtype, nodata) as file:
        file.write(z[::-1], 1)


def points(x, y, z):
    return np.stack([*np.meshgrid(x, y), z], axis=-1).reshape(-1, 3)


def xyz(path, x, y, z, header="", separator=" ", order=(0, 1, 2), decimal=".", encoding="utf-8"):
    rows = np.random.default_rng(0).permutation(points(x, y, z))[:, order]
    lines = [separator.join(map(repr, row)).replace(".", decimal) for row in rows.tolist()]
    path.write_text("\n".join([header, *lines]), encoding=encoding)


def monai():
    if not (folder := os.environ.get("NTHMP_DATA")):
        pytest.skip("NTHMP_DATA does not name the folder of NTHMP benchmark data")
    return Path(folder, "bp07_monai", "Benchmark_2_Bathymetry.txt")
