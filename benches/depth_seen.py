#!/usr/bin/env python3
"""Prints a Markdown table of each result's `ip_depth_seen_m` beside what `detectability` finds by full inversion.

The ground is a half-space. One barren sounding of it is inverted; then the target is buried at each depth of a grid,
from the reported depth up or down, until `detectability` changes its verdict. Some cases are listed, the rest drawn.
"""

import argparse
import bisect
import collections
import csv
import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from program import DATA, forward, header, invert, row

GRID_M = "0,10,20,30,45,65,90,120,160,210,280,370"


@dataclass
class Case:
    system: str
    ground_s_per_m: float
    height_m: float = 35
    chargeability: float = 0.4
    time_constant_s: float = 4.07e-4
    frequency_exponent: float = 1


CASES = [
    Case("vtem", 0.001),
    Case("vtem", 0.01),
    Case("vtem", 0.02),
    Case("vtem", 0.05),
    Case("vtem", 0.1),
    Case("vtem", 0.02, height_m=90),
    Case("vtem", 0.03, chargeability=0.8),
    Case("vtem", 0.01, chargeability=0.2),
    Case("vtem", 0.002, time_constant_s=3e-3, frequency_exponent=0.5),
    Case("skytem", 0.005),
    Case("skytem", 0.02),
    Case("skytem", 0.03, height_m=70, chargeability=0.8),
    Case("vtem", 0.005, chargeability=0.25),
    Case("vtem", 0.015, height_m=60, chargeability=0.6, time_constant_s=1e-3, frequency_exponent=0.8),
    Case("vtem", 0.04, chargeability=0.6, time_constant_s=2e-3, frequency_exponent=0.7),
    Case("skytem", 0.01, chargeability=0.3),
    Case("skytem", 0.008, height_m=50, chargeability=0.5, time_constant_s=1e-3, frequency_exponent=0.6),
    Case("skytem", 0.04, chargeability=0.6),
]


def drawn_case(rng: random.Random) -> Case:
    def spread(least: float, most: float) -> float:
        return float(f"{least * (most / least) ** rng.random():.2g}")

    system = rng.choice(["vtem", "skytem"])
    target = spread(0.2, 0.85), spread(1.5e-4, 4e-3), min(spread(0.45, 1.3), 1)
    return Case(system, spread(0.002, 0.06), spread(30, 80), *target)


def reported_m(program: str, case: Case, folder: Path) -> float:
    config, survey = folder / "survey.toml", folder / "survey.csv"
    target = {key: getattr(case, key) for key in ("chargeability", "time_constant_s", "frequency_exponent")}
    config.write_text((DATA / f"{case.system}.toml").read_text())
    [gates] = forward(program, config, [{"height_m": case.height_m, "conductivity_s_per_m": [case.ground_s_per_m]}])
    low = 18 if case.system == "skytem" else 0
    names = [f"LM[{n}]" if n < low else f"{'HM' if low else 'Z'}[{n - low}]" for n in range(len(gates))]
    survey.write_text(f"height,{','.join(names)}\n{case.height_m},{','.join(map(str, gates))}\n")
    with open(config, "a") as file:
        print("[target]", *(f"{key} = {value}" for key, value in target.items()), sep="\n", file=file)
    return float(invert(program, survey, config, "--effort", 0.05)[0][0]["ip_depth_seen_m"])


def is_detected(program: str, case: Case, depth_m: float, effort: str, folder: Path) -> bool:
    options = {
        "config": DATA / f"{case.system}.toml",
        "cover": case.ground_s_per_m,
        "basement": case.ground_s_per_m,
        "height": case.height_m,
        "depth": depth_m,
        "chargeability": case.chargeability,
        "time-constant": case.time_constant_s,
        "frequency-exponent": case.frequency_exponent,
        "noise-floor": 1,
        "effort": effort,
        "out": folder,
    }
    words = [f"--{name}={value}" for name, value in options.items()]
    subprocess.run([program, "detectability", *words], check=True, capture_output=True)
    with open(folder / "detectability.csv", newline="") as file:
        return any(found["detected"] == "true" and float(found["chargeability"]) for found in csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--effort", default="1")
    parser.add_argument("--grid", default=GRID_M, help="depths in metres, from 0 up")
    parser.add_argument("--drawn", type=int, default=22)
    args = parser.parse_args()
    grid_m, rng = [float(depth) for depth in args.grid.split(",")], random.Random(1)
    steps_too_deep: collections.Counter[int] = collections.Counter()
    header("System", "Ground, S/m", "Height, m", "m", "τ, ms", "c", "Reported, m", "Detected at, m", "Missed at, m")
    for case in CASES + [drawn_case(rng) for _ in range(args.drawn)]:
        with tempfile.TemporaryDirectory() as scratch:
            depth_m = reported_m(args.program, case, Path(scratch))
            step = reported = bisect.bisect_right(grid_m, depth_m) - 1
            at_first = is_detected(args.program, case, grid_m[step], args.effort, Path(scratch))
            way = 1 if at_first else -1
            while 0 <= (step := step + way) < len(grid_m):
                if is_detected(args.program, case, grid_m[step], args.effort, Path(scratch)) != at_first:
                    break
        deepest = step - 1 if at_first else step
        steps_too_deep[reported - max(deepest, 0)] += 1
        found = [f"{grid_m[index]:g}" if 0 <= index < len(grid_m) else "none" for index in (deepest, deepest + 1)]
        target = [case.chargeability, 1e3 * case.time_constant_s, case.frequency_exponent]
        row(case.system, *(f"{value:g}" for value in [case.ground_s_per_m, case.height_m, *target, depth_m]), *found)
    print("\nCases by the steps that the reported depth is too deep:", dict(sorted(steps_too_deep.items())))


if __name__ == "__main__":
    main()
