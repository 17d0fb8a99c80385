#!/usr/bin/env python3
"""Times one Bayesian sounding beside GA-AEM's `garjmcmctdem`, at equal error of conductance.

Both invert one row of the five-layer file of GA-AEM's SkyTEM example, with that example's prior and the same noise.
Each runs several times, and its error is the scatter of its median conductance. Squared error falls as 1 / time, so
the ratio of squared error x CPU time is that of the times at equal error. Needs numpy and netCDF4.
"""

import argparse
import math
import re
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from program import cpu_seconds, header, invert, row, warm_up

SURVEY = "data/bhmar-skytem_synthetic_5_layer.dat"
DEPTH_M = 100.0
MULTIPLICATIVE_NOISE = 0.036
# Columns of the survey file, counted from 1.
STATION = {"SurveyNumber": 1, "DateNumber": 1, "FlightNumber": 1, "LineNumber": 2, "FidNumber": 3}
PLACE = ["Easting", "Northing", "GroundElevation", "TX_Height", "TX_Roll", "TX_Pitch", "TX_Yaw"]
RECEIVER = ["TXRX_DX", "TXRX_DY", "TXRX_DZ", "RX_Roll", "RX_Pitch", "RX_Yaw"]
COLUMNS = STATION | {name: 4 + index for index, name in enumerate(PLACE + RECEIVER)}


@dataclass
class Moment:
    name: str
    first_column: int
    gates: int
    additive_noise_pv: float


MOMENTS = [Moment("LM", 35, 18, 0.6), Moment("HM", 92, 21, 0.06)]


@dataclass
class Run:
    cpu_s: float
    conductance_s: list[float]
    """Its 5th, 50th and 95th percentiles."""


def peer_control(example: Path, samples: int) -> str:
    """The example's control file, pointed at `row.dat`."""
    text = (example / "garjmcmctdem/garjmcmctdem.con").read_text().replace("../stmfiles", str(example / "stmfiles"))
    values: dict[str, object] = {"DataFile": "row.dat", "Subsample": 1, "NSamples": samples, "NBurnIn": samples // 10}
    for key, value in (values | {name: f"Column {column}" for name, column in COLUMNS.items()}).items():
        text = re.sub(rf"\b{key}\s*=.*", f"{key} = {value}", text, count=1)
    for moment in MOMENTS:
        noise = f"{moment.additive_noise_pv}e-12 " * moment.gates
        model = f"yes\nZMultiplicativeNoise = {100 * MULTIPLICATIVE_NOISE}\nZAdditiveNoise = {noise}"
        gates = f"ZComponentSecondary = -Column {moment.first_column}"
        text = re.sub(r"(EstimateNoiseFromModel =) no\s.*\s.*", rf"\1 {model}\n{gates}", text, count=1)
    return text


def run_peer(peer: Path, example: Path, samples: int, values: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "row.dat").write_text(" ".join(values) + "\n")
        (folder / "peer.con").write_text(peer_control(example, samples))
        started = cpu_seconds()
        subprocess.run([peer, "peer.con"], cwd=folder, check=True, capture_output=True)
        cpu_s = cpu_seconds() - started
        with netCDF4.Dataset(next(folder.rglob("*.nc"))) as chains:
            kept = (chains["temperature"][:] == 1) & (chains["convergence_sample"][:] >= samples // 10)
            tops_m = np.minimum(chains["layer_depth_top"][:][kept].filled(DEPTH_M), DEPTH_M)
            conductivity = 10 ** chains["layer_value"][:][kept].filled(0)
    conductance = (conductivity * np.diff(tops_m, append=DEPTH_M)).sum(axis=1)
    return Run(cpu_s, np.percentile(conductance, [5, 50, 95]).tolist())


def our_files(example: Path, values: list[str], folder: Path) -> tuple[Path, Path]:
    """The row and the settings. Chargeable ground and its rivals stay in, as in flight."""
    survey, config = folder / "row.csv", folder / "survey.toml"
    gates = {
        f"{moment.name}[{gate}]": 1e12 * float(values[moment.first_column - 1 + gate])
        for moment in MOMENTS
        for gate in range(moment.gates)
    }
    cells = {"height": float(values[COLUMNS["TX_Height"] - 1])} | gates
    survey.write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n")
    offset_m = [float(values[COLUMNS[name] - 1]) for name in RECEIVER[:3]]
    lines = ["[system]", 'name = "SkyTEM"', f"receiver_offset_m = {offset_m}"]
    for moment in MOMENTS:
        lines += [
            "[[system.moment]]",
            f'name = "{moment.name}"',
            f"stm = '{example}/stmfiles/Skytem-{moment.name}.stm'",
        ]
        lines += [f"additive_noise = {moment.additive_noise_pv}", f"multiplicative_noise = {MULTIPLICATIVE_NOISE}"]
    lines += ["[prior]", "max_depth_m = 200", 'depth_scale = "linear"', f"log10_conductivity = [-4, {math.log10(5)}]"]
    lines += ["[input]", 'height = "height"', *(f'gates.{moment.name} = "{moment.name}"' for moment in MOMENTS)]
    config.write_text("\n".join([*lines, "[conductance]", f"depth_range_m = [0, {DEPTH_M}]", ""]))
    return survey, config


def run_ours(program: str, survey: Path, config: Path, effort: float, seed: int) -> Run:
    [result], cpu_s = invert(program, survey, config, "--effort", effort, "--seed", seed)
    return Run(cpu_s, [result["conductance_s"][name] for name in ("p05", "p50", "p95")])


def report(name: str, runs: list[Run]) -> float:
    """Prints a row, and returns squared error x CPU time."""
    cpu_s = statistics.fmean(run.cpu_s for run in runs)
    error = statistics.stdev(math.log(run.conductance_s[1]) for run in runs)
    percentiles = ", ".join(f"{statistics.fmean(each):.2f}" for each in zip(*(run.conductance_s for run in runs)))
    row(name, len(runs), cpu_s, percentiles, f"{error:.2%}")
    return error**2 * cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("peer", type=lambda path: Path(path).resolve(), help="the garjmcmctdem program")
    parser.add_argument("example", type=lambda path: Path(path).resolve(), help="its folder SkyTEM-BHMAR-2009")
    parser.add_argument("--row", type=int, default=51)
    parser.add_argument("--runs", type=int, default=8, help="of the peer; we make four after each")
    parser.add_argument("--samples", type=int, default=250_000, help="of each of the peer's four chains")
    parser.add_argument("--effort", type=float, default=1)
    args = parser.parse_args()
    values = (args.example / SURVEY).read_text().splitlines()[args.row - 1].split()
    theirs, ours = [], []
    with tempfile.TemporaryDirectory() as scratch:
        survey, config = our_files(args.example, values, Path(scratch))
        warm_up(args.program, config)
        for turn in range(args.runs):
            theirs.append(run_peer(args.peer, args.example, args.samples, values))
            ours += [run_ours(args.program, survey, config, args.effort, 4 * turn + seed) for seed in range(1, 5)]
    header("Code", "Runs", "CPU s a run", "Conductance at 5, 50 and 95%, S", "Scatter of the median")
    ratio = report("garjmcmctdem", theirs) / report("aipwatch", ours)
    print(f"\nAt equal error garjmcmctdem takes {ratio:.0f} times as long.")


if __name__ == "__main__":
    main()
