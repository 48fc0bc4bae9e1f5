"""Runs each step as a process with a deadline, so that a crash or a hang costs only that step."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bench.tables import ROOT

SUMMARY = "summary.json"
_KEPT_BYTES = 6000  # of a failed step's output, from its beginning and again from its end
_GRACE_SECONDS = 2  # between SIGTERM and SIGKILL


class Step(NamedTuple):
    name: str
    command: list[str]
    deadline: float  # in seconds from the start of all steps
    after: tuple[str, ...] = ()  # the steps that must have ended, in whatever way
    environment: Mapping[str, str] = {}
    obstacle: str = ""  # why it cannot run, if it cannot


class _Process:
    def __init__(self, step: Step) -> None:
        self._output, self._began = tempfile.TemporaryFile(), time.monotonic()  # noqa: SIM115
        self._process = subprocess.Popen(
            step.command,
            cwd=ROOT,
            env={**os.environ, **step.environment},
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # so that its own children can be ended with it
        )

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def end(self) -> dict[str, Any]:
        status = self._process.poll()
        for sign in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(self._process.pid, sign)
                self._process.wait(_GRACE_SECONDS)
        seconds = round(time.monotonic() - self._began, 1)
        with self._output:
            self._output.seek(0)
            output = self._output.read()
        if status == 0:
            return {"outcome": "passed", "seconds": seconds}
        if len(output) > 2 * _KEPT_BYTES:
            output = output[:_KEPT_BYTES] + b"\n[...]\n" + output[-_KEPT_BYTES:]
        text = output.decode(errors="replace").replace(f"{ROOT}/", "")
        outcome = "out of time" if status is None else "failed"
        return {"outcome": outcome, "seconds": seconds, "status": status, "output": text}


def supervise(steps: list[Step], folder: Path, is_rehearsal: bool) -> dict[str, Any]:
    """The summary, which is also in the folder from the start."""
    folder.mkdir(parents=True, exist_ok=True)
    for step in steps:  # an earlier run's findings must not pass for this one's
        (folder / f"{step.name}.json").unlink(missing_ok=True)
    ended = {s.name: {"outcome": "not run", "cause": s.obstacle} for s in steps if s.obstacle}
    running, start = dict[str, _Process](), time.monotonic()

    def saved() -> dict[str, Any]:
        outcomes = {s.name: ended.get(s.name, {"outcome": "unfinished"}) for s in steps}
        # A rehearsal answers only for the steps that an emulation can run.
        enough = ("passed", "not run") if is_rehearsal else ("passed",)
        summary = {
            "passed": all(own["outcome"] in enough for own in outcomes.values()),
            "rehearsal": is_rehearsal,
            "seconds": round(time.monotonic() - start, 1),
            "steps": outcomes,
        }
        (folder / SUMMARY).write_text(json.dumps(summary, indent=1))
        return summary

    try:
        saved()
        while len(ended) < len(steps):
            for step in (step for step in steps if step.name not in ended):
                if step.name not in running:
                    if ended.keys() >= set(step.after):
                        running[step.name] = _Process(step)
                elif running[step.name].has_ended() or time.monotonic() - start > step.deadline:
                    ended[step.name] = running.pop(step.name).end()
                    print(f"{step.name}: {ended[step.name]['outcome']}", file=sys.stderr)
                    saved()
            time.sleep(0.1)
    finally:
        for process in running.values():
            process.end()
        for draft in folder.glob(".gpucoarsen-*.tmp"):  # of a step that was ended as it wrote
            draft.unlink()
    return saved()
