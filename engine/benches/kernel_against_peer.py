#!/usr/bin/env python3
"""Times the kernel beside GA-AEM's forward model in one run, and prints a Markdown table of the ratios.

usage: kernel_against_peer.py LIBRARY STM [--tempest]
LIBRARY is GA-AEM's gatdaem1d shared library; STM is the Thomson VTEM system file from its examples, or
with --tempest the AusAEM one. Both codes then give X and Z.
"""

import argparse
import ctypes
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

CALLS = 5
ROUNDS = 200
# A shared host has slow spells of some seconds, so each code keeps its best of this many passes over the cases.
PASSES = 5
COLE_COLE = 1


def microseconds(call: Callable[[], object]) -> float:
    """The 2nd percentile of many short rounds, as in kernel.rs: a busy machine only ever adds time."""
    rounds = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        for _ in range(CALLS):
            call()
        rounds.append(1e6 * (time.perf_counter() - started) / CALLS)
    return sorted(rounds)[ROUNDS // 50]


def doubles(values: list[float]) -> "ctypes.Array[ctypes.c_double]":
    return (ctypes.c_double * max(1, len(values)))(*values)


def time_peer(library: ctypes.CDLL, handle: ctypes.c_void_p, case: dict[str, Any]) -> tuple[float, float]:
    """The peer's time less that of the call itself, and the median share by which its gates differ from ours."""
    earth = case["earth"]
    layers = len(earth["conductivity_s_per_m"])
    outputs = [doubles([0.0] * library.nwindows(handle)) for _ in range(6)]
    arguments = [handle, *map(ctypes.c_double, [case["height_m"], 0, 0, 0, *case["offset_m"], 0, 0, 0]), layers]
    arguments += [doubles(earth["conductivity_s_per_m"]), doubles(earth["thickness_m"])]
    function = library.forwardmodel
    if m := earth["chargeability"]:
        function = library.forwardmodel_ip
        c = earth["frequency_exponent"]
        pelton_s = [earth["time_constant_s"] * (1 - value) ** (-1 / c) for value in m]
        arguments += [COLE_COLE, doubles(m), doubles(pelton_s), doubles([c] * layers)]
    arguments += outputs
    spent = microseconds(lambda: function(*arguments)) - microseconds(lambda: library.nwindows(*arguments))
    # The peer's TEMPEST is for a peak moment of a half, and its Z is negative for an ordinary decay.
    is_tempest = len(case["gates"]) > len(outputs[5])
    gates = [2 * x for x in outputs[3]] + [-2 * z for z in outputs[5]] if is_tempest else [-z for z in outputs[5]]
    return spent, statistics.median(abs(theirs / ours - 1) for theirs, ours in zip(gates, case["gates"], strict=True))


def time_in_turn(command: list[str], library: ctypes.CDLL, handle: ctypes.c_void_p) -> Iterator[dict[str, Any]]:
    """The kernel's cases, each with the peer's time, which is taken while the kernel waits."""
    kernel = subprocess.Popen(command, cwd=Path(__file__).parent, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert kernel.stdin and kernel.stdout
    for case in map(json.loads, kernel.stdout):
        peer, difference = time_peer(library, handle, case)
        yield case | {"peer_microseconds": peer, "difference": difference}
        kernel.stdin.write(b"\n")
        kernel.stdin.flush()
    if kernel.wait():
        raise SystemExit(kernel.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("library", type=Path)
    parser.add_argument("stm", type=Path)
    parser.add_argument("--profile", default="bench", help="cargo profile for the kernel")
    parser.add_argument("--tempest", action="store_true")
    options = parser.parse_args()
    library = ctypes.CDLL(str(options.library.resolve()))
    library.createhandle.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(library.createhandle(bytes(options.stm)))
    command = ["cargo", "bench", "-q", "-p", "aipwatch-engine", "--bench", "kernel", "--profile", options.profile]
    command += ["--", "--in-turn", *["--tempest"] * options.tempest]
    passes = [list(time_in_turn(command, library, handle)) for _ in range(PASSES)]
    sets = list(passes[0][0]["microseconds"])
    print("| Layers | IP | GA-AEM, µs |", " | ".join(f"{name}, µs (ratio)" for name in sets), "| Gates differ by |")
    print("|---" * (len(sets) + 4) + "|")
    for same in zip(*passes):
        peer = min(case["peer_microseconds"] for case in same)
        best = [min(case["microseconds"][name] for case in same) for name in sets]
        ours = " | ".join(f"{spent:.2f} ({peer / spent:.0f})" for spent in best)
        earth = same[0]["earth"]
        ip = "yes" if earth["chargeability"] else "no"
        print(f"| {len(earth['conductivity_s_per_m'])} | {ip} | {peer:.0f} | {ours} | {same[0]['difference']:.1%} |")


if __name__ == "__main__":
    main()
