"""GeoClaw on the same event. It reads the fault itself, and so shares no code with the project."""

import contextlib
import io
import os
import re
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.tohoku.event import BUOYS, END_TIME, GRID, REGION, crest, data

_COARSEST = 20  # minutes of arc
_MAKEFILE = """\
CLAW_PKG = geoclaw
EXE = xgeoclaw
FFLAGS = -O3 -march=native -fopenmp
include $(CLAW)/geoclaw/src/2d/shallow/Makefile.geoclaw
SOURCES = $(addprefix $(CLAW)/riemann/src/, rpn2_geoclaw.f rpt2_geoclaw.f geoclaw_riemann_utils.f)
include $(CLAW)/clawutil/src/Makefile.common
"""


def _regions(finest, aimed):
    """The finest cells lie over the fault at the start. If ``aimed``, they keep to the buoys' ways."""
    regions = [[finest, finest, 0, 10, 141, 145, 35.5, 40.5]]
    if aimed:
        regions.append([1, finest - 1, 0, END_TIME, *REGION])
        for place, share in product(BUOYS.values(), np.linspace(0, 1, 9)):
            (east, north), half = (
                np.array([143.3, 38.2]) * (1 - share) + np.multiply(place, share),
                2.5 - 1.7 * share,
            )
            regions.append([1, finest, 0, END_TIME, east - half, east + half, north - half, north + half])
    return regions


class GeoClaw:
    """``CLAW`` names Clawpack's unpacked source. What is made in ``folder`` serves later calls too."""

    def __init__(self, folder):
        if "CLAW" not in os.environ:
            raise SystemExit(
                "Set CLAW to Clawpack's source: pip download --no-deps --no-binary :all: clawpack"
            )
        sys.path.insert(0, os.environ["CLAW"])
        self.folder = Path(folder).resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.program, self.topo, self.dtopo = (
            self.folder / name for name in ("xgeoclaw", "topo.tt3", "dtopo.tt3")
        )
        for path, make in ((self.program, self._compile), (self.topo, self._bed), (self.dtopo, self._uplift)):
            if not path.exists():
                make()

    def _compile(self):
        (self.folder / "Makefile").write_text(_MAKEFILE)
        variables = os.environ | {"FC": "gfortran", "CLAW_PYTHON": sys.executable}
        with (self.folder / "make.log").open("w") as log:
            subprocess.run(
                ["make", ".exe"], cwd=self.folder, env=variables, stdout=log, stderr=log, check=True
            )

    def _bed(self):
        from clawpack.geoclaw.topotools import Topography

        with netCDF4.Dataset(GRID) as grid:
            bed = Topography()
            bed.set_xyZ(*(np.array(grid[name][:], float) for name in ("lon", "lat", "elevation")))
        bed.write(str(self.topo), topo_type=3, Z_format="%.0f")

    def _uplift(self):
        """All at once, on a grid of one minute."""
        from clawpack.geoclaw.dtopotools import UCSBFault

        fault = UCSBFault()
        fault.read(str(data("tohoku_ucsb.txt")))
        east, north = np.linspace(138, 149, 11 * 60 + 1), np.linspace(33, 43, 10 * 60 + 1)
        fault.create_dtopography(east, north, [0, 1.0]).write(str(self.dtopo), dtopo_type=3)

    def _settings(self, ratios, tolerance, aimed):
        from clawpack.clawutil.data import ClawRunData

        run = ClawRunData("geoclaw", 2)
        west, east, south, north = REGION
        chosen = {
            run.clawdata: {
                "lower": [west, south],
                "upper": [east, north],
                "num_cells": [(east - west) * 60 // _COARSEST, (north - south) * 60 // _COARSEST],
                "num_eqn": 3,
                "num_aux": 3,
                "capa_index": 2,
                "output_style": 1,
                "num_output_times": 1,
                "output_t0": False,
                "output_format": "binary",
                "tfinal": END_TIME,
                "verbosity": 0,
                "dt_initial": 1.0,
                "cfl_desired": 0.9,
                "steps_max": 100_000,
                "transverse_waves": 2,
                "num_waves": 3,
                "limiter": ["mc"] * 3,
                "use_fwaves": True,
                "source_split": "godunov",
                "bc_lower": ["extrap"] * 2,
                "bc_upper": ["extrap"] * 2,
            },
            run.amrdata: {
                "amr_levels_max": len(ratios) + 1,
                **{f"refinement_ratios_{axis}": list(ratios) for axis in "xyt"},
                "aux_type": ["center", "capacity", "yleft"],
                "flag_richardson": False,
                "flag2refine": True,
                "regrid_interval": 3,
                "regrid_buffer_width": 2,
            },
            run.geo_data: {
                "coordinate_system": 2,
                "earth_radius": 6371e3,
                "coriolis_forcing": False,
                "friction_forcing": True,
                "manning_coefficient": 0.025,
            },
            run.refinement_data: {"wave_tolerance": tolerance, "variable_dt_refinement_ratios": True},
            run.topo_data: {"topofiles": [[3, str(self.topo)]]},
            run.dtopo_data: {"dtopofiles": [[3, str(self.dtopo)]], "dt_max_dtopo": 15.0},
            run.gaugedata: {"gauges": [[int(name), *place, 0, END_TIME] for name, place in BUOYS.items()]},
            run.regiondata: {"regions": _regions(len(ratios) + 1, aimed)},
        }.items()
        for section, values in chosen:
            for name, value in values.items():
                setattr(section, name, value)
        return run

    def run(self, ratios, tolerance, threads, aimed=False):
        """The crests (buoys, 2), the seconds of its time steps, and those of the whole program."""
        folder = self.folder / f"run-{'x'.join(map(str, ratios))}-{tolerance}-{aimed}"
        folder.mkdir(exist_ok=True)
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
            self._settings(ratios, tolerance, aimed).write()
        variables = os.environ | {"OMP_NUM_THREADS": str(threads), "OMP_STACKSIZE": "64M"}
        started = time.perf_counter()
        with (folder / "run.log").open("w") as log:
            subprocess.run([self.program], cwd=folder, env=variables, stdout=log, stderr=log, check=True)
        whole = time.perf_counter() - started
        stepping = float(re.search(r"Total time:\s*([\d.]+)", (folder / "timing.txt").read_text())[1])
        records = (np.loadtxt(folder / f"gauge{buoy}.txt", usecols=(1, 5)).T for buoy in BUOYS)
        return np.array([crest(*record) for record in records]), stepping, whole


def finest_cell(ratios):
    """Minutes of arc."""
    return _COARSEST / np.prod(ratios)
