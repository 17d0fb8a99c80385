#!/usr/bin/env python3
"""Prints a Markdown table of each sampler's error in ln BFIPD against CPU time, on soundings with long-run answers."""

import argparse
import statistics

from program import DATA, SYNTHETIC, by_fiducial, header, invert, rms, row, warm_up

SAMPLERS = ["flight", "davies", "asmc", "tempering", "fixed-dimension"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS)
    parser.add_argument("--plan", nargs="+", default=["1:2", "40:1"], help="efforts, each with its number of seeds")
    parser.add_argument("--fiducials", nargs="+", default=["1", "2"], help="those whose answer is not a bound")
    args = parser.parse_args()
    answers = by_fiducial(DATA / "reference-answers.csv")
    warm_up(args.program, SYNTHETIC)
    header("Sampler", "Effort", "Runs", "CPU s a run", "Error, rms", "Stated, rms", "Unconverged", "ln BFIPD, seed 1")
    for sampler in args.samplers:
        for effort, seeds in (step.split(":") for step in args.plan):
            options = ["--sampler", sampler, "--effort", effort, "--fiducial", ",".join(args.fiducials)]
            runs = [
                invert(args.program, DATA / "reference.csv", SYNTHETIC, *options, "--seed", seed + 1)
                for seed in range(int(seeds))
            ]
            results = [result for run in runs for result in run[0]]
            seconds = statistics.fmean(run[1] for run in runs)
            error = rms(result["ln_bfipd"] - float(answers[result["fiducial"]]["ln_bfipd"]) for result in results)
            stated = rms(result["ln_bfipd_se"] for result in results)
            unconverged = sum(result["unconverged"] for result in results)
            first = ", ".join(f"{result['ln_bfipd']:.2f}" for result in runs[0][0])
            row(f"`{sampler}`", effort, len(results), f"{seconds:.1f}", error, stated, unconverged, first)


if __name__ == "__main__":
    main()
