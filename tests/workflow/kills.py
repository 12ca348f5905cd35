"""Kills a study at seeded moments. Shared by the tests and benchmarks/durability.py."""

import contextlib
import os
import random
import signal
import time

from tests.workflow.folders import wait_until

WAYS = {
    "kill -9 of everything": lambda driver: os.killpg(driver.pid, signal.SIGKILL),
    "kill -9 of the driver": lambda driver: driver.kill(),
    "Ctrl-C": lambda driver: os.killpg(driver.pid, signal.SIGINT),
}


def kill_repeatedly(folder, kills, seed, *arguments):
    """Returns how many kills found the workflow still running. Asserts that no result is ever rewritten."""
    rng, landed, stored = random.Random(seed), 0, {}
    for kill in range(kills):
        calls = len(folder.calls())
        driver = folder.start("snakemake", *arguments)
        # Counted from the first new run, or most kills would fall among the imports.
        wait_until(lambda: len(folder.calls()) > calls or driver.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.6))
        if driver.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                list(WAYS.values())[kill % len(WAYS)](driver)
                landed += 1
        if driver.wait(timeout=120) == 0:
            assert (folder.study / "validation.json").exists(), "it reported success before the end"
        driver.stdout.close()
        assert stored.items() <= (stored := folder.results()).items()
    folder.snakemake(*arguments)
    assert stored.items() <= folder.results().items()
    assert not any(call["result_existed"] for call in folder.calls())
    return landed
