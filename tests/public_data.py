import os
from pathlib import Path

import pytest


def named_by(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set; docs/reference/benchmarks.md says where to get it")
    return Path(os.environ[variable])
