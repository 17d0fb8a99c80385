#!/usr/bin/env python3
"""Prints sounding.csv: the exact response of truth.json with seeded noise, less the gates under the noise floor.

usage: make_sounding.py AIPWATCH
"""

import json
import math
import random
import subprocess
import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).parent


def main(program: str) -> None:
    config, truth = HERE / "survey.toml", (HERE / "truth.json").read_text()
    moments = tomllib.loads(config.read_text())["system"]["moment"]
    levels = [(floor, moment["multiplicative_noise"]) for moment in moments for floor in moment["additive_noise"]]
    answer = subprocess.check_output([program, "forward", "--exact", "--config", config], input=truth, text=True)
    noise = random.Random(1)
    gates = [
        f"{noise.gauss(gate, math.hypot(floor, share * gate)):.4g}" if gate >= floor else ""
        for gate, (floor, share) in zip(json.loads(answer)["gates"], levels, strict=True)
    ]
    print("line,fiducial,easting,northing,height", *(f"g{number + 1}" for number in range(len(gates))), sep=",")
    print(1, 1, 500000, 1400000, json.loads(truth)["height_m"], *gates, sep=",")


if __name__ == "__main__":
    main(sys.argv[1])
