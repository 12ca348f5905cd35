"""The default mesh's error at the buoys, for several faults: python -m benchmarks.tohoku.default_mesh

Each is compared with a mesh whose cells are half as large. It takes about a quarter of an hour.
"""

import tempfile

from benchmarks.tohoku import ours

_FINER = 2
_NAMES = ("longitude", "latitude", "depth", "strike", "dip", "rake", "magnitude")
FAULTS = {
    "Japan Trench, 9.0": dict(zip(_NAMES, (143.75, 37.7, 7500, 198, 10, 90, 9.0), strict=True)),
    "Kuril Trench, 8.3": dict(zip(_NAMES, (149.5, 43.3, 10_000, 230, 18, 100, 8.3), strict=True)),
    "outer rise, normal, 8.4": dict(zip(_NAMES, (144.7, 39.2, 1000, 180, 45, -90, 8.4), strict=True))
    | {"scaling": "blaser2010"},
}


def main():
    for name, fault in FAULTS.items():
        with tempfile.TemporaryDirectory() as folder:
            default, fine = (
                ours.run(folder, {"earthquake": fault, "mesh": {"refinement": factor}}, precision="single")
                for factor in (1, _FINER)
            )
        errors = ", ".join(f"{error:+.1%}" for error in default.crests[:, 0] / fine.crests[:, 0] - 1)
        print(f"{name}: {default.cells:,} cells, {default.result.seconds:.1f} s", end="; ")
        print(f"{errors} of {fine.crests[:, 0].round(3)}", flush=True)


if __name__ == "__main__":
    main()
