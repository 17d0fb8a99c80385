#!/usr/bin/env python3
"""Asks why the Darling line leans towards IP, by changing one assumption at a time. Prints a Markdown table.

FOLDER holds line100502.dat and hiqga-percentiles.csv from the HiQGA.jl 2024 workshop, and their survey.toml.
"""

import argparse
import csv
import math
import random
import re
import statistics
import tempfile
import tomllib
from pathlib import Path

from program import Result, forward, header, invert, row

HEIGHT, FIDUCIAL = 3, 72
GATES = [*range(15, 33), *range(48, 71)]
Rows = list[list[float]]


def without(rows: Rows, columns: range) -> Rows:
    return [[math.nan if column in columns else value for column, value in enumerate(fields)] for fields in rows]


def plain_twins(program: str, folder: Path, rows: Rows) -> Rows:
    """The same soundings, simulated over the published plain ground with the stated noise."""
    profiles: dict[float, list[tuple[float, float]]] = {}
    with open(folder / "hiqga-percentiles.csv", newline="") as file:
        for cell in csv.DictReader(file):
            profiles.setdefault(float(cell["fiducial"]), []).append(
                (float(cell["depth_m"]), 10 ** float(cell["log10_sigma_p50"]))
            )

    def earth(fields: list[float]) -> Result:
        depths, conductivities = zip(*profiles[fields[FIDUCIAL]])
        edges = [0, *((above + below) / 2 for above, below in zip(depths, depths[1:]))]
        thicknesses = [below - above for above, below in zip(edges, edges[1:])]
        return {"height_m": fields[HEIGHT], "conductivity_s_per_m": conductivities, "thickness_m": thicknesses}

    moments = tomllib.loads((folder / "survey.toml").read_text())["system"]["moment"]
    noise = [(additive, moment["multiplicative_noise"]) for moment in moments for additive in moment["additive_noise"]]
    rng, twins = random.Random(1), [list(fields) for fields in rows]
    for twin, gates in zip(twins, forward(program, folder / "survey.toml", map(earth, rows))):
        for column, gate, (additive, share) in zip(GATES, gates, noise):
            twin[column] = rng.gauss(gate, math.hypot(additive, share * gate))
    return twins


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=40)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    lines = (args.folder / "line100502.dat").read_text().splitlines()[:: args.every]
    rows, settings = [list(map(float, line.split())) for line in lines], (args.folder / "survey.toml").read_text()

    def setting(key: str, value: str) -> str:
        return re.sub(f"^{key} = .*", f"{key} = {value}", settings, flags=re.MULTILINE)

    trials = {
        "As described": (rows, settings),
        "Simulated over the published plain ground": (plain_twins(args.program, args.folder, rows), settings),
        "Interfaces above 150 m, not 400 m": (rows, setting("max_depth_m", "150.0")),
        "τ above 0.3 ms, not 0.01 ms": (rows, setting("time_constant_s", "[3e-4, 0.1]")),
        "Height unknown, ± 2 m": (rows, settings + "\n[noise]\nheight_sd_m = 2.0\n"),
        "Without the three gates before 30 µs": (without(rows, range(15, 18)), settings),
    }
    header("Trial", "ln BFIPD, median", "Above 3", "Flagged `ip`", "Misfit, median", "τ, median, µs")
    for name, (data, text) in trials.items():
        with tempfile.TemporaryDirectory() as scratch:
            file, config = Path(scratch, "line.dat"), Path(scratch, "survey.toml")
            file.write_text("".join("\t".join(map(str, fields)) + "\n" for fields in data))
            config.write_text(text)
            results, _ = invert(args.program, file, config, "--threads", args.threads)
        odds = [result["ln_bfipd"] for result in results]
        counts = (
            f"{sum(value > 3 for value in odds)} of {len(odds)}",
            sum("ip" in result["flags"] for result in results),
        )
        tau_s = statistics.median(result["products"]["time_constant_s"]["p50"] for result in results)
        row(
            name,
            statistics.median(odds),
            *counts,
            statistics.median(result["misfit"] for result in results),
            round(1e6 * tau_s),
        )


if __name__ == "__main__":
    main()
