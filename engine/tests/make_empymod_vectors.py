#!/usr/bin/env python3
"""Prints responses of one of the made-up systems in data/, found with empymod.

usage: make_empymod_vectors.py offset-dipole > data/empymod-forward.jsonl
       make_empymod_vectors.py tilted-frame > data/empymod-tilted-frame.jsonl
       make_empymod_vectors.py towed-bird > data/empymod-towed-bird.jsonl

Needs `pip install empymod`. It shares no method with the engine: empymod's digital filters give the step-off field,
which is convolved with the pulse train in the time domain.
"""

import json
import sys
import tomllib
from pathlib import Path
from typing import Any, TypeAlias

import empymod
import numpy as np
from numpy.typing import NDArray
from pulse_train import convolve
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

Array: TypeAlias = NDArray[np.float64]
NAME = sys.argv[1]
SYSTEM = tomllib.loads((Path(__file__).parent / f"data/{NAME}.toml").read_text())["system"]
# From forward, left and up to empymod's axes, which are also aviation's: forward, right and down.
DOWNWARDS = np.array([1.0, -1.0, -1.0])


def cole_cole(model: dict[str, Any], state: dict[str, Any]) -> tuple[Any, Any]:
    relaxation = 1 / (1 + (2j * np.pi * state["freq"][:, None] * model["tau"]) ** model["c"])
    sigma = (1 - model["m"] * relaxation) / model["res"]
    return sigma, sigma


def axes(geometry: dict[str, Any], moment: dict[str, Any]) -> tuple[Array, Array, Array]:
    """The loop's axis, the coil's axis, and where the coil is."""
    angles = [geometry.get("pitch_deg", 0), geometry.get("roll_deg", 0), 0]
    frame, bird = (
        Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True)
        for pitch, roll, yaw in (angles, geometry.get("receiver_attitude_deg", angles))
    )
    offset = frame.apply(DOWNWARDS * moment.get("receiver_offset_m", SYSTEM["receiver_offset_m"]))
    if "receiver_offset_m" in geometry:
        offset = DOWNWARDS * geometry["receiver_offset_m"]
    up, backward = [0, 0, -1], [-1, 0, 0]
    return frame.apply(up), bird.apply(backward if moment.get("component") == "x" else up), offset


def step_off(earth: dict[str, Any], moment: dict[str, Any], times: Array) -> Array:
    """The secondary field along the coil, in pT, after a unit moment is switched off."""
    layers = len(earth["chargeability"]) + 1
    model = {
        "res": np.r_[2e14, 1 / np.array(earth["conductivity_s_per_m"])],
        "m": np.r_[0, earth["chargeability"]],
        "tau": np.full(layers, earth["time_constant_s"]),
        "c": np.full(layers, earth["frequency_exponent"]),
        "func_eta": cole_cole,
    }
    source, coil, offset = axes(earth.get("geometry", {}), moment)
    height = earth["height_m"]
    _, frequencies, transform, options = empymod.utils.check_time(
        times, -1, "dlf", {"dlf": "key_601_2009", "pts_per_dec": -1}, 0
    )[:4]
    depths = np.r_[0, np.cumsum(earth["thickness_m"])]
    field = sum(
        source[sent]
        * coil[received]
        * empymod.dipole(
            [0, 0, -height],
            [offset[0], offset[1], offset[2] - height],
            depths,
            model,
            frequencies,
            ab=10 * (received + 4) + sent + 4,
            xdirect=None,
            epermH=np.zeros(layers),
            epermV=np.zeros(layers),
            htarg={"dlf": "key_401_2009"},
            verb=0,
        )
        for sent in np.flatnonzero(source)
        for received in np.flatnonzero(coil)
    )
    mu = 4e-7 * np.pi
    spectrum = np.asarray(field) * 2j * np.pi * frequencies * mu * mu * 1e12
    return np.squeeze(empymod.model.tem(spectrum[:, None], np.ones(1), frequencies, times, -1, transform, options)[0])


def gates(earth: dict[str, Any]) -> list[float]:
    times = np.logspace(-5.5, 0.3, 400)
    decays = ((moment, CubicSpline(np.log(times), step_off(earth, moment, times))) for moment in SYSTEM["moment"])
    return [gate for moment, decay in decays for gate in convolve(moment, decay, digits=7)]


def pose(index: int, rng: np.random.Generator) -> dict[str, Any]:
    if NAME == "offset-dipole":
        return {"height_m": [10.0, 18.0, 35.0, 80.0, 200.0][index % 5]}
    pitch, roll = np.round(rng.uniform(-25, 25, 2), 1).tolist()
    geometry = {"pitch_deg": pitch, "roll_deg": roll}
    if NAME == "tilted-frame":
        return {"height_m": [15.0, 30.0, 60.0, 200.0][index % 4], "geometry": geometry}
    geometry["receiver_offset_m"] = np.round(
        SYSTEM["receiver_offset_m"] + rng.uniform([-5, -20, -8], [15, 20, 8]), 1
    ).tolist()
    geometry["receiver_attitude_deg"] = np.round(rng.uniform(-15, 15, 3), 1).tolist()
    return {"height_m": [70.0, 100.0, 150.0, 300.0][index % 4], "geometry": geometry}


def main() -> None:
    rng = np.random.default_rng(5)
    for index in range(24 if NAME == "offset-dipole" else 12):
        layers = 1 + index % 6
        earth = pose(index, rng) | {
            "conductivity_s_per_m": np.round(10 ** rng.uniform(-3, 0.5, layers), 5).tolist(),
            "thickness_m": np.round(rng.uniform(3, 60, layers - 1), 1).tolist(),
            "chargeability": np.round(rng.uniform(0, 0.8, layers) * (rng.random(layers) < 0.6), 2).tolist(),
            "time_constant_s": round(10 ** rng.uniform(-4.5, -1.5), 6),
            "frequency_exponent": round(rng.uniform(0.1, 0.9), 2),
        }
        print(json.dumps(earth | {"gates": gates(earth)}))


if __name__ == "__main__":
    main()
