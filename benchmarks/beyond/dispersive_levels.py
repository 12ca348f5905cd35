"""What the coarse level of config/dispersive.yaml saves: the study as shipped, and its fine level alone.

python -m benchmarks.beyond.dispersive_levels              about 6 minutes
python -m benchmarks.beyond.dispersive_levels --budgets 15 30
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tsunami_mice.config import merge
from tsunami_mice.readers import read_yaml

SHIPPED = Path(__file__).parents[2] / "config/dispersive.yaml"


def report(label, config, folder):
    """A study that is run again with a larger budget keeps its runs."""
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "tsunami_mice", "run", "--configfile", "config.yaml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    study = folder / "results" / config["study"]
    found = json.loads((study / "validation.json").read_text())
    runs = len((study / "design.csv").read_text().splitlines()) - 1
    errors = " | ".join(f"{found[name]['nrmspe']:.3f}" for name in config["outputs"])
    print(f"| {label} | {config['budget']} | {runs} | {errors} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--budgets", nargs="+", type=int, default=[30, 60], help="of the fine level alone")
    shipped, budgets = read_yaml(SHIPPED), sorted(parser.parse_args().budgets)
    fine = {key: value for key, value in shipped["levels"][-1].items() if key not in ("name", "cost")}
    alone = merge({key: value for key, value in shipped.items() if key != "levels"}, fine) | {"study": "fine"}
    print(f"| study | cost in fine runs | runs | {' | '.join(shipped['outputs'])} |")
    with tempfile.TemporaryDirectory() as folder:
        report("two levels", shipped, Path(folder))
        for budget in budgets:
            report("fine alone", alone | {"budget": budget}, Path(folder))


if __name__ == "__main__":
    main()
