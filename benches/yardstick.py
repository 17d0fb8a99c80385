#!/usr/bin/env python3
"""Prints the error of ln BFIPD on real soundings against long runs.

It takes evenly spaced rows of each survey file, whose settings are survey.toml beside it. Every second one is held
back from tuning. The long runs are kept in --answers, so that other programs can be measured against the same ones.
"""

import argparse
import json
import math
import statistics
from pathlib import Path

from program import Result, header, invert, rms, row, warm_up

# Above this the answer is beyond doubt, and its error is of no interest.
DECISIVE = 10.0


def invert_rows(program: str, file: Path, fiducials: list[float], *options: object) -> tuple[list[Result], float]:
    chosen = [word for fiducial in fiducials for word in ("--fiducial", fiducial)]
    results, seconds = invert(program, file, file.with_name("survey.toml"), "--log", "error", *chosen, *options)
    return sorted(results, key=lambda result: result["fiducial"]), seconds


def long_runs(args: argparse.Namespace, file: Path) -> list[Result]:
    kept = args.answers / f"{file.parent.name}-{file.stem}-{args.half}.json"
    if not kept.exists():
        rows, _ = invert_rows(args.program, file, [], "--effort", 0.005)
        usable = [result["fiducial"] for result in rows if result.get("ln_bfipd") is not None]
        chosen = sorted({usable[len(usable) * (2 * index + 1) // (2 * args.rows)] for index in range(args.rows)})
        half = chosen[args.half == "held" :: 2] or chosen
        answers, _ = invert_rows(args.program, file, half, "--effort", args.long_effort, "--seed", 1000)
        args.answers.mkdir(exist_ok=True)
        kept.write_text(json.dumps(answers))
    return list(json.loads(kept.read_text()))


def report(name: str, pairs: list[tuple[Result, Result]], seconds: list[float]) -> None:
    errors = [found["ln_bfipd"] - answer["ln_bfipd"] for found, answer in pairs]
    stated = [math.hypot(found["ln_bfipd_se"], answer["ln_bfipd_se"]) for found, answer in pairs]
    scaled = rms(error / se for error, se in zip(errors, stated))
    own = rms(answer["ln_bfipd_se"] for _, answer in pairs)
    row(name, len(pairs), statistics.fmean(seconds), rms(errors), statistics.fmean(errors), scaled, own)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--answers", type=Path, required=True)
    parser.add_argument("--half", choices=["tuning", "held"], default="held")
    parser.add_argument("--rows", type=int, default=10, help="of each file, in both halves together")
    parser.add_argument("--long-effort", default="20")
    parser.add_argument("--effort", default="1")
    parser.add_argument("--seeds", type=int, default=4)
    args = parser.parse_args()
    header("Survey", "Results", "CPU s", "Error, rms", "Error, mean", "Error / stated", "The long runs' own error")
    all_pairs, all_seconds = [], []
    for file in args.files:
        warm_up(args.program, file.with_name("survey.toml"))
        answers = [answer for answer in long_runs(args, file) if answer["ln_bfipd"] < DECISIVE]
        if not answers:
            continue
        pairs, seconds = [], []
        for seed in range(1, args.seeds + 1):
            fiducials = [answer["fiducial"] for answer in answers]
            results, each_s = invert_rows(args.program, file, fiducials, "--effort", args.effort, "--seed", seed)
            pairs += list(zip(results, answers, strict=True))
            seconds += [each_s] * len(results)
        report(f"{file.parent.name}/{file.name}", pairs, seconds)
        all_pairs += pairs
        all_seconds += seconds
    report("All", all_pairs, all_seconds)


if __name__ == "__main__":
    main()
