#!/usr/bin/env python3
"""Prints a Markdown table of how far the gates of each of GA-AEM's system files are from GA-AEM's own, finely sampled.

usage: systems_against_peer.py PROGRAM LIBRARY EXAMPLES
LIBRARY is GA-AEM's gatdaem1d shared library, and EXAMPLES its folder of that name.
"""

import argparse
import ctypes
import json
import math
import re
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from program import Result, header, row

SAMPLES_A_PERIOD = 2**20
COLE_COLE = 1
EARTHS: list[Result] = [
    {"conductivity_s_per_m": [0.02], "thickness_m": [], "chargeability": [0.0]},
    {"conductivity_s_per_m": [0.01, 0.5, 0.005], "thickness_m": [20, 30], "chargeability": [0.0] * 3},
    {"conductivity_s_per_m": [0.1, 0.3, 0.02], "thickness_m": [15, 40], "chargeability": [0.15, 0.0, 0.0]},
]
DISPERSION = {"time_constant_s": 1e-3, "frequency_exponent": 0.5}
BIRD: Result = {"pitch_deg": 3, "receiver_offset_m": [-115, -10, -45], "receiver_attitude_deg": [-4, 0, 0]}
FRAME: Result = {"pitch_deg": 0, "receiver_offset_m": [-12.6, 0, 2.2], "receiver_attitude_deg": [0, 0, 0]}


def value(stm: str, key: str) -> str:
    found = re.search(rf"^\s*{key}\s*=\s*(\S+)", stm, re.IGNORECASE | re.MULTILINE)
    return found[1] if found else ""


def finely_sampled(stm: str) -> str:
    rate_hz = SAMPLES_A_PERIOD * float(value(stm, "BaseFrequency"))
    fine = {"WaveformDigitisingFrequency": rate_hz, "FrequenciesPerDecade": 20, "SaveDiagnosticFiles": "no"}
    for key, setting in (fine | {"NumberOfAbsiccaInHankelTransformEvaluation": 201}).items():
        stm = re.sub(rf"{key}\s*=.*", f"{key} = {setting}", stm, flags=re.IGNORECASE)
    return stm


def doubles(values: list[float]) -> "ctypes.Array[ctypes.c_double]":
    return (ctypes.c_double * max(1, len(values)))(*values)


def peer_gates(library: ctypes.CDLL, handle: ctypes.c_void_p, model: Result) -> list[list[float]]:
    """X and Z. The peer counts pitch nose down."""
    geometry, m, (tau_s, c) = model["geometry"], model["chargeability"], DISPERSION.values()
    place = [model["height_m"], 0, -geometry["pitch_deg"], 0, *geometry["receiver_offset_m"]]
    place += [0, -geometry["receiver_attitude_deg"][0], 0]
    layers = [len(m), doubles(model["conductivity_s_per_m"]), doubles(model["thickness_m"]), COLE_COLE, doubles(m)]
    layers += [doubles([tau_s * (1 - each) ** (-1 / c) for each in m]), doubles([c] * len(m))]
    outputs = [doubles([0.0] * library.nwindows(handle)) for _ in range(6)]
    library.forwardmodel_ip(handle, *map(ctypes.c_double, place), *layers, *outputs)
    return [list(outputs[3]), list(outputs[5])]


def as_read(program: str, config: Path, gates: list[list[float]]) -> list[float]:
    """One row of X and Z in the data's unit, as the program reads it."""
    names = [f"{axis}{number}" for axis in "XZ" for number in range(1, len(gates[0]) + 1)]
    config.with_name("row.csv").write_text(",".join(names) + "\n" + ",".join(map(repr, gates[0] + gates[1])) + "\n")
    command = [program, "invert", str(config.with_name("row.csv")), "--config", str(config), "--json", "--log", "off"]
    return list(json.loads(subprocess.run(command, capture_output=True).stdout)["gates"])


def differences(program: str, library: ctypes.CDLL, path: Path, scratch: Path) -> list[float]:
    stm = path.read_text(errors="replace")
    shutil.copytree(path.parent, scratch, dirs_exist_ok=True)
    (scratch / "fine.stm").write_text(finely_sampled(stm))
    handle = ctypes.c_void_p(library.createhandle(bytes(scratch / "fine.stm")))
    height_m, geometry = (35, FRAME) if value(stm, "ModellingLoopRadius") else (120, BIRD)
    settings = f"[system]\nreceiver_offset_m = {geometry['receiver_offset_m']}\n"
    for axis in "XZ":
        settings += (
            f"[[system.moment]]\nname = '{axis}'\ncomponent = '{axis}'\nstm = '{path.name}'\nadditive_noise = 0.001\n"
        )
    if value(stm, "SecondaryFieldNormalisation").lower() == "none":
        output = math.prod(
            float(value(stm, key)) for key in ("NumberOfTurns", "PeakCurrent", "LoopArea", "ZOutputScaling")
        )
        settings += f"[input]\nscale = {(1e15 if value(stm, 'OutputType') == 'B' else 1e12) / output}\n"
    config = scratch / "survey.toml"
    config.write_text(settings)
    models = [earth | DISPERSION | {"height_m": height_m, "geometry": geometry} for earth in EARTHS]
    lines = "".join(json.dumps(model) + "\n" for model in models)
    printed = subprocess.check_output([program, "forward", "--config", config, "--exact"], input=lines, text=True)
    found = []
    for model, line in zip(models, printed.splitlines(), strict=True):
        components = [
            [math.copysign(1, gates[0]) * gate for gate in gates] for gates in peer_gates(library, handle, model)
        ]
        theirs = as_read(program, config, components)
        found += [abs(gate / ours - 1) for gate, ours in zip(theirs, json.loads(line)["gates"], strict=True)]
    library.deletehandle(handle)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("library", type=Path)
    parser.add_argument("examples", type=Path)
    args = parser.parse_args()
    library = ctypes.CDLL(str(args.library.resolve()))
    library.createhandle.restype = ctypes.c_void_p
    header("System file", "Median", "90th percentile", "Worst gate")
    for path in sorted(args.examples.rglob("*.stm")):
        with tempfile.TemporaryDirectory() as scratch:
            found = sorted(differences(args.program, library, path, Path(scratch)))
        row(
            path.name, *(f"{share:.2%}" for share in (statistics.median(found), found[len(found) * 9 // 10], found[-1]))
        )


if __name__ == "__main__":
    main()
