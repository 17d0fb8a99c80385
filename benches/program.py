"""Runs the aipwatch program for the benchmarks."""

import csv
import json
import resource
import statistics
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
DATA = ROOT / "engine/tests/data"
SYNTHETIC = DATA / "vtem-survey.toml"
Result = dict[str, Any]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def invert(program: str, file: Path, config: Path, *options: object) -> tuple[list[Result], float]:
    """The result of every row, and the CPU seconds that one took on average."""
    command = [program, "invert", file, "--config", config, "--spacing", 0, "--json", *options]
    started = cpu_seconds()
    results = [json.loads(line) for line in subprocess.check_output(list(map(str, command))).splitlines()]
    return results, (cpu_seconds() - started) / len(results)


def warm_up(program: str, config: Path) -> None:
    """Has the operator fitted and cached, which is no sounding's time."""
    subprocess.run([program, "forward", "--config", config], input=b"", check=True)


def forward(program: str, config: Path, earths: Iterable[Result]) -> list[list[float]]:
    lines = "".join(json.dumps(earth) + "\n" for earth in earths)
    printed = subprocess.check_output([program, "forward", "--config", config, "--exact"], input=lines, text=True)
    return [json.loads(line)["gates"] for line in printed.splitlines()]


def by_fiducial(path: Path) -> dict[float, dict[str, str]]:
    with open(path, newline="") as file:
        return {float(row["fiducial"]): row for row in csv.DictReader(file)}


def rms(values: Iterable[float]) -> float:
    return float(statistics.fmean(value * value for value in values) ** 0.5)


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)
