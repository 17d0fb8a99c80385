#!/usr/bin/env python3
"""Plays a survey file to the daemon at flight speed, and prints how refinement changed the first answers."""

import argparse
import json
import socket
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from program import Result, header, row, warm_up

ALERTING = {"ip", "ip_if_layered", "body", "conductor", "unexplained"}
# Longer than any one refinement takes.
QUIET_S = 20


def free_address() -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def fly(program: str, file: Path, config: Path, out: Path) -> list[list[Result]]:
    """The answers to each sounding, in the order in which they were given."""
    link = ["--config", str(config), "--udp", free_address(), "--log", "error"]
    stored = out / "results.jsonl"
    with subprocess.Popen([program, "run", *link, "--out", out, "--no-http"], stdout=subprocess.DEVNULL) as daemon:
        try:
            time.sleep(2)
            subprocess.run([program, "send", file, *link], check=True)
            while time.time() - stored.stat().st_mtime < QUIET_S:
                time.sleep(1)
        finally:
            daemon.terminate()
    answers: dict[int, list[Result]] = {}
    for result in map(json.loads, stored.read_text().splitlines()):
        if result.get("ln_bfipd") is not None:
            answers.setdefault(result["sounding"], []).append(result)
    return list(answers.values())


def describe(result: Result) -> str:
    return ", ".join(sorted(ALERTING.intersection(result["flags"]))) or f"none ({result['verdict']})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("file", type=Path)
    parser.add_argument("config", type=Path)
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the flight")
    args = parser.parse_args()
    warm_up(args.program, args.config)
    with tempfile.TemporaryDirectory() as folder:
        answers = fly(args.program, args.file, args.config, args.out or Path(folder))
    changes = Counter(
        (describe(each[0]), describe(each[-1]))
        for each in answers
        if ALERTING & (set(each[0]["flags"]) ^ set(each[-1]["flags"]))
    )
    header("First alerting flags", "Last", "Soundings")
    for (first, last), count in changes.most_common():
        row(first, last, count)
    effort = statistics.median(each[0]["effort"] for each in answers)
    print(f"{changes.total()} of {len(answers)} soundings changed. The median first effort was {effort}.")


if __name__ == "__main__":
    main()
