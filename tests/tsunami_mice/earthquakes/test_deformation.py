import numpy as np
import pytest
import rasterio
import xarray as xr

from tests.public_data import named_by
from tests.tsunami_mice.earthquakes.ocean import final_uplift, ocean
from tsunami_mice.errors import UserError
from tsunami_mice.readers._deformation import read_deformation

pytestmark = pytest.mark.filterwarnings("ignore:the wave is short enough", "ignore:the source's wave is only")
X, Y = np.linspace(177, 183, 61), np.linspace(-40, -35.5, 46)
SHARES = np.array([0, 0.25, 1])  # at 0, 30 and 60 s


def hump(x, y):
    return 2 * np.exp(-(((x % 360 - 180.4) / 0.8) ** 2) - ((y + 38) / 0.6) ** 2)


UPLIFT = hump(X, Y[:, None])


def dtopo(path, per_line=61, shares=SHARES, start=0):
    header = f"61 mx\n46 my\n{len(shares)} mt\n177. xlower\n-40 ylower\n{start} t0\n0.1d0 dx\n0.1 dy\n30 dt"
    np.savetxt(
        path,
        (np.array(shares)[:, None, None] * UPLIFT[::-1]).reshape(-1, per_line),
        header=header,
        comments="",
    )


def columns(path):
    t, y, x = np.meshgrid([0, 30, 60], Y[::-1], X - 360, indexing="ij")
    np.savetxt(path, np.c_[t.ravel(), x.ravel(), y.ravel(), (SHARES[:, None, None] * UPLIFT[::-1]).ravel()])


def netcdf(path, time_units="minutes since 2011-03-11 05:46:00"):
    values = ("lon", "t", "lat"), (100 * SHARES[:, None, None] * UPLIFT).transpose(2, 0, 1), {"units": "cm"}
    times = "t", [7, 7.5, 8], {"units": time_units}
    xr.Dataset({"dz": values}, {"lon": X, "lat": Y, "t": times}).to_netcdf(path)


def geotiff(path):
    corner = rasterio.Affine(0.1, 0, 176.95, 0, -0.1, -35.45)
    with rasterio.open(path, "w", "GTiff", 61, 46, 1, "EPSG:4326", corner, "float64", -9999) as file:
        file.write(np.where(UPLIFT > 1e-4, UPLIFT, -9999)[::-1], 1)


@pytest.mark.parametrize("write", [dtopo, lambda path: dtopo(path, per_line=1), columns, netcdf])
def test_a_motion_in_time_is_read_and_scaled(tmp_path, write):
    write(tmp_path / "motion")
    scenario = ocean(tmp_path, None, deformation={"file": tmp_path / "motion", "scale": [0.5, 2]})
    longitude, latitude, uplift = final_uplift(scenario, tmp_path, {"scale": 1.5})
    assert uplift == pytest.approx(1.5 * hump(longitude, latitude), abs=0.04)
    assert scenario.build({"scale": 1.5}, tmp_path / "shared").bed_motion.uplift(30) == pytest.approx(
        uplift / 4, abs=4e-3
    )


@pytest.mark.parametrize(
    ("write", "settings", "span"),
    [
        (geotiff, {}, (0, 1)),
        (geotiff, {"rise_time": 40}, (0, 40)),
        (lambda path: dtopo(path, shares=[1]), {}, (0, 1)),
        (lambda path: dtopo(path, shares=[1], start=20), {}, (19, 20)),
        (lambda path: dtopo(path, shares=[0.5, 1]), {}, (0, 30)),
    ],
)
def test_a_first_grid_that_is_not_zero_still_makes_its_wave(tmp_path, write, settings, span):
    write(tmp_path / "motion")
    scenario = ocean(tmp_path, None, deformation={"file": tmp_path / "motion", **settings})
    longitude, latitude, uplift = final_uplift(scenario, tmp_path)
    assert uplift == pytest.approx(hump(longitude, latitude), abs=0.03)
    motion = scenario.build({}, tmp_path / "shared").bed_motion
    assert motion.span == span and not motion.uplift(0).any()


@pytest.mark.parametrize(
    ("write", "settings", "message"),
    [
        (
            lambda path: (dtopo(path), path.write_text(path.read_text()[:-2000])),
            {},
            "not the 8,418 that its header",
        ),
        (lambda path: dtopo(path, shares=[0, 0]), {}, "holds only zeros"),
        (lambda path: dtopo(path, start=-10), {}, "start at 0 or later"),
        (lambda path: netcdf(path, ""), {}, "give 't' the attribute units"),
        (dtopo, {"rise_time": 5}, "has its own times"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, write, settings, message):
    write(tmp_path / "motion")
    with pytest.raises(UserError, match=message):
        ocean(tmp_path, None, deformation={"file": tmp_path / "motion", **settings}).check_ranges()


def test_a_grid_that_ends_where_the_bed_still_moves_is_warned_of(tmp_path):
    xr.Dataset({"uplift": (("lat", "lon"), UPLIFT[:, :38])}, {"lon": X[:38], "lat": Y}).to_netcdf(
        tmp_path / "cut.nc"
    )
    with pytest.warns(UserWarning, match="ends where the bed still moves by 1.7 m"):
        ocean(tmp_path, None, deformation=tmp_path / "cut.nc").check_ranges()


def test_geoclaws_own_file_is_the_uplift_of_the_fault_that_it_was_made_from(tmp_path):
    from tsunami_mice.readers._faults import read_subfaults
    from tsunami_mice.sites.frame import Frame
    from tsunami_mice.sources._fault.rupture import Rupture
    from tsunami_mice.sources._fault.space import Space

    data, space = named_by("TOHOKU_DATA"), Space(Frame("", ""), True)
    last = read_deformation(data / "geoclaw_okada_of_ucsb.tt3", True, None, None, None).uplifts[-1]
    faults = read_subfaults(data / "tohoku_ucsb.txt", True, None, {})
    places = space.of_positions(np.stack(np.meshgrid(last.x, last.y), axis=-1).reshape(-1, 2))
    ours = Rupture(faults, space, 0.25).uplifts(places, faults.slip[None])[0]
    assert np.linalg.norm(ours - last.elevation.ravel()) < 0.03 * np.linalg.norm(ours)
