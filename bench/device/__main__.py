"""Checks, sanitizes, times and profiles a GPU in under ten minutes. See docs/gpu.md."""

import argparse
import json
import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.device.steps import steps_of
from bench.device.summary import described
from bench.device.supervisor import supervise
from bench.tables import show


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.device", description=__doc__)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="for at most eight JSON files")
    parser.add_argument("--rehearse", action="store_true", help="small, and on the emulation")
    parser.add_argument(
        "--host-share", action="store_true", help="instead, what a GPU would leave to the host"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    options = parser.parse_args()
    if options.host_share:
        if options.out:
            parser.error("--host-share only prints, so it does not go with --out")
        _print_host_shares(options.rehearse, options.json)
    elif options.out or options.rehearse:
        sys.exit(0 if _first_contact(options.out, options.rehearse, options.json) else 1)
    else:
        parser.error("give --out FOLDER, --rehearse or --host-share")


def _print_host_shares(is_small: bool, as_json: bool) -> None:
    from bench.device.host_share import FULL_SIZE, host_shares, share_table

    shares = host_shares(20_000 if is_small else FULL_SIZE)
    if as_json:
        print(json.dumps({job: found.share for job, found in shares.items()}, indent=1))
    else:
        show(share_table(shares))


def _first_contact(folder: Path | None, is_rehearsal: bool, as_json: bool) -> bool:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the steps are ended too
    with TemporaryDirectory() as scratch:
        folder = (folder or Path(scratch)).resolve()
        summary = supervise(steps_of(folder, is_rehearsal), folder, is_rehearsal)
        print(json.dumps(summary, indent=1) if as_json else described(summary, folder))
    return bool(summary["passed"])


if __name__ == "__main__":
    main()
