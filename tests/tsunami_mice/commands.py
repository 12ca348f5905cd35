"""Commands given in this process."""

import pytest
import yaml

from tsunami_mice.cli import main


class Commands:
    def __init__(self, folder, capture):
        self.folder, self._capture = folder, capture

    def __call__(self, command, config, *arguments):
        """The exit code or the error's message, and what was printed on each stream."""
        (path := self.folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        with pytest.raises(SystemExit) as stop:
            main([command, "--config", str(path), *map(str, arguments)])
        return stop.value.code, *self._capture.readouterr()


def coast_config(scenario, **settings):
    return {"scenario": "coast", "coast": scenario.model_dump(mode="json", exclude_defaults=True)} | settings
