import os

import pytest
from hypothesis import settings

# The tests run side by side, and a pool of threads in each would only crowd the others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not os.environ.get("LONG_TESTS"):
        pytest.skip("it is slow; set LONG_TESTS=1")
