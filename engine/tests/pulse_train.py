"""From a step-off field to gates, by convolution in time, for the scripts that make test vectors."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

PULSES = 60


def convolve(moment: dict[str, Any], decay: CubicSpline, digits: int) -> list[float]:
    """`decay` gives the field in pT against the logarithm of the time since a unit moment was switched off."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    points = np.array(moment["waveform"])

    def field(time_s: float) -> float:
        total = 0.0
        # Under a square wave the gates lie within the pulse that follows, whose rise has happened by then.
        for pulse in range(-1, PULSES):
            # Halving the last term of the alternating series all but removes its truncation error.
            share = (-1) ** pulse * (0.5 if pulse == PULSES - 1 else 1)
            for (start, before), (end, after) in zip(points, points[1:]):
                ages = time_s + pulse / (2 * moment["base_frequency_hz"]) - (start + (end - start) * (nodes + 1) / 2)
                if ages.min() > 0:
                    total += share * (before - after) * float(weights @ decay(np.log(ages))) / 2
        return total

    def gate(start: float, end: float) -> float:
        if moment.get("field") != "B":
            return (field(start) - field(end)) / (end - start)
        along, shares = np.polynomial.legendre.leggauss(8)
        return 1e3 * sum(share / 2 * field(start + (end - start) * (at + 1) / 2) for at, share in zip(along, shares))

    return [float(f"{gate(start, end):.{digits}g}") for start, end in moment["gates"]]
