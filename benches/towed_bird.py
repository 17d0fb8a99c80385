#!/usr/bin/env python3
"""Prints a Markdown table of the intervals and flags on simulated TEMPEST soundings with a swinging bird.

The earths are drawn from the default prior, half of them chargeable. The bird's place and pitch are read with errors,
and some of the primary field is left, all as uncertain as configs/tempest.toml says.
"""

import argparse
import csv
import math
import random
import statistics
import tempfile
import tomllib
from pathlib import Path

from program import ROOT, Result, forward, header, invert, row

CONFIG = ROOT / "configs/tempest.toml"
SETTINGS = tomllib.loads(CONFIG.read_text())
FLAGS = "ip", "ip_if_layered", "ip_doubt", "body", "unexplained"
PRIMARY_FT = 72.0
RECEIVER = [f"receiver_{name}" for name in ("forward", "left", "up", "pitch", "roll", "yaw")]


def draw_earth(rng: random.Random, is_chargeable: bool) -> Result:
    def depths_m(count: int) -> list[float]:
        return sorted(20.8 * (420.8 / 20.8) ** rng.random() - 20.8 for _ in range(count))

    interfaces_m, bases_m = depths_m(rng.randint(0, 9)), depths_m(rng.randint(1, 4) * is_chargeable)
    sigmas = [10 ** rng.uniform(-4, 2) for _ in range(len(interfaces_m) + 1)]
    charges = [rng.random() for _ in bases_m] + [0.0]
    tops_m = [0.0, *sorted(interfaces_m + bases_m)]
    return {
        "conductivity_s_per_m": [sigmas[sum(depth_m <= top_m for depth_m in interfaces_m)] for top_m in tops_m],
        "chargeability": [charges[sum(depth_m <= top_m for depth_m in bases_m)] for top_m in tops_m],
        "thickness_m": [base_m - top_m for top_m, base_m in zip(tops_m, tops_m[1:])],
        "time_constant_s": 10 ** rng.uniform(-5, -1),
        "frequency_exponent": rng.random(),
    }


def draw_pose(rng: random.Random) -> Result:
    geometry = {
        "pitch_deg": rng.gauss(2, 2),
        "roll_deg": rng.gauss(0, 4),
        "receiver_offset_m": [rng.gauss(-108, 3), rng.gauss(0, 10), rng.gauss(-52, 4)],
        "receiver_attitude_deg": [rng.gauss(0, 3), rng.gauss(0, 6), rng.gauss(0, 6)],
    }
    return {"height_m": rng.uniform(100, 160), "geometry": geometry}


def conductance_s(earth: Result) -> float:
    """Of Re σ at 1 kHz over the top 100 m."""
    relaxation = 1 / (1 + (2j * math.pi * 1000 * earth["time_constant_s"]) ** earth["frequency_exponent"])
    total_s, left_m = 0.0, 100.0
    for sigma, m, thickness_m in zip(
        earth["conductivity_s_per_m"], earth["chargeability"], [*earth["thickness_m"], 100]
    ):
        total_s += sigma * (1 - m * relaxation.real) * min(thickness_m, left_m)
        left_m = max(left_m - thickness_m, 0)
    return total_s


def measured(rng: random.Random, number: int, model: Result, gates: list[float]) -> Result:
    """A row under the column names of the settings."""
    columns, unknowns, geometry = SETTINGS["input"], SETTINGS["noise"], model["geometry"]
    fields = {"line": number, "fiducial": number, "time": number, "easting": 5e5, "northing": 6e6, "elevation": 0}
    fields |= {"height": model["height_m"], "pitch": geometry["pitch_deg"], "roll": geometry["roll_deg"]}
    sds = [
        unknowns["receiver_offset_sd_m"],
        0,
        unknowns["receiver_offset_sd_m"],
        unknowns["receiver_pitch_sd_deg"],
        0,
        0,
    ]
    fields |= zip(RECEIVER, map(rng.gauss, geometry["receiver_offset_m"] + geometry["receiver_attitude_deg"], sds))
    cells, clean = {columns[key]: value for key, value in fields.items()}, iter(gates)
    for moment in SETTINGS["system"]["moment"]:
        left = rng.gauss(0, unknowns["primary_sd"] * PRIMARY_FT)
        for index, additive in enumerate(moment["additive_noise"], 1):
            gate = next(clean) + left
            noisy = rng.gauss(gate, math.hypot(additive, moment["multiplicative_noise"] * gate))
            cells[f"{columns['gates'][moment['name']]}_{index}"] = noisy / columns["scale"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--soundings", type=int, default=100)
    parser.add_argument("--effort", default="1")
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    rng = random.Random(1)
    models = [draw_earth(rng, index % 2 == 1) | draw_pose(rng) for index in range(args.soundings)]
    responses = forward(args.program, CONFIG, models)
    rows = [measured(rng, number, model, gates) for number, (model, gates) in enumerate(zip(models, responses))]
    with tempfile.TemporaryDirectory() as scratch, open(Path(scratch, "soundings.csv"), "w", newline="") as file:
        csv.writer(file).writerows([rows[0].keys(), *(cells.values() for cells in rows)])
        file.flush()
        results, seconds = invert(
            args.program, Path(file.name), CONFIG, "--effort", args.effort, "--threads", args.threads
        )
    header("Ground", "Soundings", "90% interval covers", *(f"`{flag}`" for flag in FLAGS))
    pairs = list(zip(models, results, strict=True))
    for name, some in ("Plain", pairs[::2]), ("Chargeable", pairs[1::2]):
        covered = statistics.fmean(
            got["conductance_s"]["p05"] <= conductance_s(model) <= got["conductance_s"]["p95"] for model, got in some
        )
        row(name, len(some), f"{covered:.0%}", *(sum(flag in got["flags"] for _, got in some) for flag in FLAGS))
    print(f"\n{seconds:.2f} CPU seconds a sounding")


if __name__ == "__main__":
    main()
