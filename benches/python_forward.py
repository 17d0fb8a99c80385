#!/usr/bin/env python3
"""Times `aipwatch.forward` on 100,000 chargeable five-layer earths, beside the bare kernel, SimPEG and empymod.

usage: OMP_NUM_THREADS=1 python_forward.py [PROFILE]
Needs Linux, and aipwatch, simpeg, matplotlib and empymod in this Python. PROFILE is the cargo profile with which the
package was built, `release` by default. Each code has one thread, and keeps its least CPU time of several turns.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import empymod
import numpy as np

import aipwatch

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "python/examples"))
from beside_simpeg import HEIGHT_M, VTEM, simpeg_gates, simpeg_simulation  # noqa: E402

EARTHS = 100_000
FEW_EARTHS = 2000
PEER_EARTHS = 5
LAYERS = 5
TURNS = 9


def cpu_s(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def kernel_program(profile: str) -> str:
    command = ["cargo", "build", "-q", "--bench=kernel_passes", f"--profile={profile}", "--message-format=json"]
    built = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    return next(str(it["executable"]) for it in built if it.get("target", {}).get("name") == "kernel_passes")


def kernel_pass(kernel: "subprocess.Popen[str]") -> tuple[float, float]:
    """Its CPU time, and the sum of the first gates."""
    assert kernel.stdin and kernel.stdout

    def spent_s() -> float:
        time.sleep(0.2)  # The system counts a process's time when it stops running.
        return 1e-9 * int(Path(f"/proc/{kernel.pid}/schedstat").read_text().split()[0])

    started = spent_s()
    print(HEIGHT_M, file=kernel.stdin, flush=True)
    total = float(kernel.stdout.readline())
    return spent_s() - started, total


def empymod_decay(earth: dict[str, Any], times_s: Any) -> Any:
    """At the centre of the loop, after a step. It is spared the waveform and the widths of the gates."""

    def cole_cole(_: object, known: dict[str, Any]) -> tuple[Any, Any]:
        power = (2j * np.pi * known["freq"][:, None] * earth["time_constant_s"]) ** earth["frequency_exponent"]
        conductivity = (1 - np.r_[0, earth["chargeability"]] / (1 + power)) * known["etaH"].real
        return conductivity, conductivity

    ground = {"res": np.r_[2e14, 1 / earth["conductivity_s_per_m"]], "func_eta": cole_cole}
    depths_m = np.r_[0, np.cumsum(earth["thickness_m"])]
    wire, centre = [13, 0, -HEIGHT_M], [0, 0, -HEIGHT_M]
    return empymod.dipole(wire, centre, depths_m, ground, times_s, signal=0, ab=62, xdirect=None, verb=0)


def main(profile: str = "release") -> None:
    rng, settings = np.random.default_rng(1), aipwatch.Settings(VTEM)
    earths: dict[str, Any] = {
        "conductivity_s_per_m": 10 ** rng.uniform(-3, -1, (EARTHS, LAYERS)),
        "thickness_m": rng.uniform(5, 40, (EARTHS, LAYERS - 1)),
        "chargeability": rng.uniform(0, 0.6, (EARTHS, LAYERS)),
        "time_constant_s": 10 ** rng.uniform(-4, -2, EARTHS),
        "frequency_exponent": rng.uniform(0.3, 0.8, EARTHS),
    }
    each = [dict(zip(earths, values)) for values in zip(*earths.values())]
    few = {name: values[:FEW_EARTHS] for name, values in earths.items()}
    simulation, some = simpeg_simulation(settings, each[0]), earths["conductivity_s_per_m"][:PEER_EARTHS]
    heights_m, times_s = rng.uniform(30, 60, FEW_EARTHS), settings.gates.gate_time_s.values

    def forward(**arguments: Any) -> Any:
        return aipwatch.forward(settings, threads=1, progress=False, **arguments)

    codes: dict[str, tuple[int, Callable[[], object]]] = {
        "`forward`": (EARTHS, lambda: forward(height_m=HEIGHT_M, **earths)),
        "`forward`, a height for each earth": (FEW_EARTHS, lambda: forward(height_m=heights_m, **few)),
        "`forward`, with 16 derivatives": (FEW_EARTHS, lambda: forward(height_m=HEIGHT_M, derivatives=True, **few)),
        "SimPEG, set up beforehand": (PEER_EARTHS, lambda: [simpeg_gates(simulation, it) for it in some]),
        "empymod, without the waveform": (
            PEER_EARTHS,
            lambda: [empymod_decay(it, times_s) for it in each[:PEER_EARTHS]],
        ),
    }
    own_total = forward(height_m=HEIGHT_M, **earths)[:, 0].sum(dtype=float)
    spent: dict[str, list[float]] = {name: [] for name in ["The kernel alone", *codes]}
    with tempfile.NamedTemporaryFile("w") as listed:
        print(json.dumps(each, default=list), file=listed, flush=True)
        command = [kernel_program(profile), str(VTEM), listed.name]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as kernel:
            for _ in range(TURNS):
                seconds, total = kernel_pass(kernel)
                assert np.isclose(total, own_total), "the kernel had other earths"
                spent["The kernel alone"].append(seconds / EARTHS)
                for name, (count, work) in codes.items():
                    spent[name].append(cpu_s(work) / count)
    print("| Code | CPU µs an earth | Against `forward` |\n|---|---|---|")
    for name, turns in spent.items():
        print(f"| {name} | {1e6 * min(turns):.2f} | {min(turns) / min(spent['`forward`']):.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
