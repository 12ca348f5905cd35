"""The terminal while a workflow runs: what it waits for and what went wrong, and no pages of job text."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from tsunami_mice.doubts import kind_of
from tsunami_mice.progress import duration

_SNAKEMAKE_LOG = logging.getLogger("snakemake.logging")
# Where the output is a file and cannot be redrawn: the least and the most time between lines, s.
_SECONDS_BETWEEN_LINES, _LONGEST_SILENCE = 15.0, 60.0
_SECONDS_BETWEEN_LOOKS = 3.0  # at the logs of steps that are still at work
_SLOW_STEP = 20.0  # s, from which a step is named as what is being waited for
_MOST_LINES = 30  # of a step's log: its message, or the end of a traceback
# Snakemake's remarks on a failure, which add nothing to the step's own message.
_REMARKS = ("RuleException", "CalledProcessError", "Exiting because", "WorkflowError:\nAt least one job")


class Relay(logging.Handler):
    """Follows Snakemake's log, and passes on what the steps say and what is being waited for."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self._live = Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._jobs: dict[int, dict[str, Any]] = {}
        self._said: set[str] = set()
        self._kinds: set[str] = set()  # of the warnings that have been passed on
        self._in_slurm = self._shown_waiting = ""
        self._last_line = time.monotonic()
        self._ended = threading.Event()

    def line(self) -> str:
        return ""

    def share_done(self) -> tuple[int, int]:
        return 0, 1

    def finished(self, rule: str, wildcards: dict[str, str]) -> None:
        """Called as each job ends well."""

    def pace(self, wildcards: dict[str, str]) -> str:
        """How far a slow job has come, if that is known."""
        return ""

    def start(self) -> None:
        if self._console.is_terminal:
            self._live.start()
        self.show(now=True)
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._ended.set()
        self._live.stop()
        super().close()

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), record.__dict__
        if event == "job_info":
            self._jobs[fields["jobid"]] = fields
        elif event == "job_finished" and (job := self._jobs.pop(fields["job_id"], None)):
            self._relay(job["log"])
            self.finished(job["rule_name"], job["wildcards"])
        elif event == "job_error":
            self._jobs.pop(fields["jobid"], None)
            if not self._relay(fields["log"]) and not fields.get("aux", {}).get("explained"):
                where = ", ".join(map(str, fields["log"]))
                self._say(
                    f"A {fields['rule_name']} job ended early. {fields.get('rule_msg') or ''} Log: {where}"
                )
        elif "slurm" in fields:
            self._in_slurm = fields["slurm"]
            self.show(now=self._is_news(self._in_slurm))
        elif record.levelno >= logging.WARNING and not record.getMessage().startswith(_REMARKS):
            self._say(record.getMessage())

    def _is_news(self, waiting: str) -> bool:
        """Whether it has a reason for waiting, in brackets, that has not been shown."""
        reasons = {part.partition(")")[0] for part in waiting.split("(")[1:]}
        news = reasons - self._said
        self._said |= reasons
        return bool(news)

    def _watch(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            logs = [log for job in list(self._jobs.values()) for log in job["log"]]
            lines = [line for line in _text_of(logs).splitlines() if line.startswith("Waiting")]
            with self.lock or contextlib.nullcontext():
                for line in lines:
                    self._say(line)
                overdue = time.monotonic() - self._last_line > _LONGEST_SILENCE
                if self._console.is_terminal or overdue or self._waiting(timed=False) != self._shown_waiting:
                    self.show()

    def _relay(self, logs: list[str]) -> bool:
        """Passes on what a step had to say; a step that goes well says nothing."""
        lines = [line for line in _text_of(logs).splitlines() if not line.startswith("Waiting")]
        # Run after run may give one warning with other figures. The closing summary counts them.
        for line in lines:
            if line.startswith("Warning: ") and kind_of(line) not in self._kinds:
                self._kinds.add(kind_of(line))
                self._say(line)
        lines = [line for line in lines if not line.startswith("Warning: ")]
        self._say("\n".join(lines[-_MOST_LINES:]))
        return bool(lines)

    def _say(self, message: str) -> None:
        if message and message not in self._said:
            self._said.add(message)
            self._console.print(message)

    def _waiting(self, timed: bool = True) -> str:
        if self._in_slurm:
            return f"Slurm: {self._in_slurm}"
        oldest = min(list(self._jobs.values()), key=lambda job: job["created"], default=None)
        if oldest is None or (seconds := time.time() - oldest["created"]) < _SLOW_STEP:
            return ""
        step = f"waiting for {oldest['rule_name']} {oldest['wildcards'].get('round', '')}".strip()
        return f"{step} ({self.pace(oldest['wildcards']) or duration(seconds)})" if timed else step

    def show(self, now: bool = False) -> None:
        line = "; ".join(filter(None, (self.line(), self._waiting())))
        if self._console.is_terminal:
            done, total = self.share_done()
            row = Table.grid(padding=(0, 1))
            row.add_row(ProgressBar(total, done, width=16), line)
            self._live.update(row, refresh=True)
        elif line and (now or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES):
            self._last_line, self._shown_waiting = time.monotonic(), self._waiting(timed=False)
            self._console.print(line)


def _text_of(logs: list[str]) -> str:
    text = ""
    for log in logs:
        with contextlib.suppress(OSError):
            text += Path(str(log)).read_text(errors="replace")
    return text.strip()


class Terminal:
    """Decides which of Snakemake's own messages are shown. With -p or --verbose, all are."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._relaying = False

    def quieten(self) -> None:
        for handler in _SNAKEMAKE_LOG.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._worth_showing)

    @contextlib.contextmanager
    def showing(self, relay: Relay) -> Iterator[None]:
        if self._detailed:
            yield
            return
        relay.start()
        _SNAKEMAKE_LOG.addHandler(relay)
        self._relaying = True
        try:
            yield
        finally:
            _SNAKEMAKE_LOG.removeHandler(relay)
            relay.close()

    @property
    def _detailed(self) -> bool:
        settings = self._workflow.output_settings
        return bool(settings.verbose or settings.printshellcmds)

    def _worth_showing(self, record: logging.LogRecord) -> bool:
        if getattr(record, "event", None) == "workflow_started":
            return self._detailed
        if self._detailed or self._workflow.executor_plugin is None or self._workflow.dryrun:
            return True
        if self._relaying:
            return False
        return record.levelno >= logging.WARNING or record.getMessage().startswith("Nothing to be done")
