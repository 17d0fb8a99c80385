#!/usr/bin/env python3
"""Prints a Markdown table of each sampler's error in ln BFIPD against CPU time, on soundings with long-run answers.

usage: samplers.py AIPWATCH [--samplers NAME ...] [--plan EFFORT:SEEDS ...] [--fiducials F ...]
"""
import argparse
import csv
import json
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

DATA = Path(__file__).parent.parent / "engine/tests/data"
COLUMNS = """
[input]
units = "pV/(A m^4)"
line = "line"
fiducial = "fiducial"
easting = "easting"
northing = "northing"
height = "height"
gates.Z = { first = "z01", last = "z45" }
"""
SAMPLERS = ["flight", "davies", "asmc", "tempering", "fixed-dimension"]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def invert(args: argparse.Namespace, sampler: str, effort: str, seed: int) -> list[dict[str, Any]]:
    command = [args.program, "invert", DATA / "reference.csv", "--config", args.config, "--spacing", "0", "--json"]
    options = ["--sampler", sampler, "--effort", effort, "--seed", str(seed), "--fiducial", ",".join(args.fiducials)]
    return [json.loads(line) for line in subprocess.check_output([*command, *options, "--threads", "1"]).splitlines()]


def rms(values: list[float]) -> float:
    return statistics.fmean(value * value for value in values) ** 0.5


def print_table(args: argparse.Namespace) -> None:
    with open(DATA / "reference-answers.csv", newline="") as file:
        answers = {float(row["fiducial"]): row["ln_bfipd"] for row in csv.DictReader(file)}

    # The first run fits the operator, which is no sampler's time.
    invert(args, "flight", "0.005", 1)
    print("| Sampler | Effort | Runs | CPU s a run | Error, rms | Stated error, rms | Unconverged | ln BFIPD, seed 1 |")
    print("|---|---|---|---|---|---|---|---|")
    for sampler in args.samplers:
        for effort, seeds in (step.split(":") for step in args.plan):
            started = cpu_seconds()
            results = [result for seed in range(int(seeds)) for result in invert(args, sampler, effort, seed + 1)]
            seconds = (cpu_seconds() - started) / len(results)
            error = rms([result["ln_bfipd"] - float(answers[result["fiducial"]]) for result in results])
            stated = rms([result["ln_bfipd_se"] for result in results])
            unconverged = sum(result["unconverged"] for result in results)
            first = ", ".join(f"{result['ln_bfipd']:.2f}" for result in results if result["seed"] == 1)
            cells = [f"`{sampler}`", effort, len(results), f"{seconds:.1f}", f"{error:.2f}", f"{stated:.2f}"]
            print("|", " | ".join(map(str, [*cells, unconverged, first])), "|", flush=True)
            if args.keep:
                with open(args.keep, "a") as file:
                    file.writelines(json.dumps(result) + "\n" for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS)
    parser.add_argument("--plan", nargs="+", default=["1:2", "40:1"], help="efforts, each with its seeds")
    parser.add_argument("--fiducials", nargs="+", default=["1", "2"], help="those whose answer is not a bound")
    parser.add_argument("--keep", type=Path, help="append every result to this file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        args.config = Path(folder) / "survey.toml"
        args.config.write_text((DATA / "vtem.toml").read_text() + COLUMNS)
        print_table(args)


if __name__ == "__main__":
    main()
