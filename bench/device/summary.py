"""The findings of a first contact as text, with the most important last."""

import json
from pathlib import Path
from typing import Any

from bench.tables import table

_LINES_OF_OUTPUT = 12  # of a failed step. summary.json has more


def described(summary: dict[str, Any], folder: Path) -> str:
    steps = summary["steps"]
    paths = {name: folder / f"{name}.json" for name in steps}
    reports = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}
    parts = []
    for name, step in steps.items():
        if lines := step.get("output", "").splitlines():
            parts.append("\n".join([f"{name} ended with:", *lines[-_LINES_OF_OUTPUT:]]))
    if reports.get("times", {}).get("times") and not summary["rehearsal"]:
        parts.append(_times(reports["times"]))
    devices = {text for report in reports.values() for text in report.get("devices", ())}
    rows = (
        [name, step["outcome"], step.get("seconds"), _remarks(step, reports.get(name, {}))]
        for name, step in steps.items()
    )
    parts += [*sorted(devices), table(["step", "outcome", "seconds", ""], rows, 0)]
    verdict = "passed" if summary["passed"] else "FAILED"
    subject = "The rehearsal, in which no GPU ran," if summary["rehearsal"] else "The GPU"
    return "\n\n".join([*parts, f"{subject} {verdict} in {summary['seconds']:.0f} s."])


def _remarks(step: dict[str, Any], report: dict[str, Any]) -> str:
    remarks = [f"{where}: {what}" for where, what in report.get("differences", {}).items()]
    remarks += [step.get("cause", ""), report.get("error", ""), *report.get("skipped", ())]
    if "unfinished" in report:
        remarks.append(f"it ended in: {report['unfinished']}")
    if report.get("stages_not_raced"):
        remarks.append(f"not reached: {', '.join(report['stages_not_raced'])}")
    return "; ".join(filter(None, remarks))


def _times(report: dict[str, Any]) -> str:
    threads = f"{report['cpu']['threads']} threads, s"
    header = "job", "edges", threads, "GPU, s", "gain", "million edges/s", "host", "longest stage"
    rows = (
        [
            own["job"],
            own["edges"],
            own["cpu_seconds"],
            own["warm_seconds"],
            own["cpu_seconds"] / own["warm_seconds"],
            own["edges"] / own["warm_seconds"] / 1e6,
            f"{own['host_share']:.0%}",
            next(iter(own["stage_seconds"])),
        ]
        for own in report["times"]
    )
    return table(header, rows)
