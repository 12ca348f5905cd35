"""Has the user's Clawpack write GeoClaw's .data files, whose layout changes between its releases.

Run as a script in a run's folder: ``python THIS CLAW SETTINGS.json``.
"""

import json
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    run = import_module("clawpack.clawutil.data").ClawRunData("geoclaw", 2)
    for section, values in json.loads(Path(sys.argv[2]).read_text(encoding="utf-8")).items():
        for name, value in values.items():
            setattr(getattr(run, section), name, value)
    run.write()
