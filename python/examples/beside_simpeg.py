"""Our forward model beside SimPEG's, for VTEM over a chargeable layer.

usage: beside_simpeg.py PICTURE
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from simpeg import maps
from simpeg.electromagnetics import time_domain as tdem

import aipwatch

VTEM = Path(__file__).parents[2] / "configs/vtem.toml"
HEIGHT_M = 35.0
EARTH: dict[str, Any] = {
    "conductivity_s_per_m": np.array([0.01, 0.05, 0.001]),
    "thickness_m": np.array([10.0, 30.0]),
    "chargeability": np.array([0.0, 0.5, 0.0]),
    "time_constant_s": 2e-3,
    "frequency_exponent": 0.6,
}


def simpeg_simulation(settings: aipwatch.Settings, earth: dict[str, Any]) -> tdem.Simulation1DLayered:
    """Gives B at the opening and then at the closing of each gate, after two pulses of opposite sign."""
    system = settings.to_dict()["system"]
    times_s, current = np.array(system["moment"][0]["waveform"]).T
    half_period_s = 0.5 / system["moment"][0]["base_frequency_hz"]
    waveform = tdem.sources.PiecewiseLinearWaveform(np.r_[times_s - half_period_s, times_s], np.r_[-current, current])
    place, radius_m = np.array([0.0, 0.0, HEIGHT_M]), system["loop_radius_m"]
    edges_s = (settings.gates.open_s.values, settings.gates.close_s.values)
    receivers = [tdem.receivers.PointMagneticFluxDensity(place, times, orientation="z") for times in edges_s]
    unit_moment_a = 1 / (np.pi * radius_m**2)
    loop = tdem.sources.CircularLoop(
        receivers, location=place, radius=radius_m, waveform=waveform, current=unit_moment_a
    )
    # SimPEG takes Pelton's time constant, which is longer than ours.
    m, c = earth["chargeability"], earth["frequency_exponent"]
    dispersion = {"eta": m, "tau": earth["time_constant_s"] * (1 - m) ** (-1 / c), "c": np.full(len(m), c)}
    layers = {"thicknesses": earth["thickness_m"], "sigmaMap": maps.IdentityMap(nP=len(m))}
    return tdem.Simulation1DLayered(tdem.Survey([loop]), **layers, **dispersion)


def simpeg_gates(simulation: tdem.Simulation1DLayered, conductivity_s_per_m: Any) -> Any:
    """The mean of −dB/dt over each gate, in pV/(A m^4)."""
    opening, closing = simulation.survey.source_list[0].receiver_list
    before, after = simulation.dpred(conductivity_s_per_m).reshape(2, -1)
    return 1e12 * (before - after) / (closing.times - opening.times)


def main(picture: str) -> None:
    settings = aipwatch.Settings(VTEM)
    ours = aipwatch.forward(settings, height_m=HEIGHT_M, **EARTH)
    theirs = simpeg_gates(simpeg_simulation(settings, EARTH), EARTH["conductivity_s_per_m"])
    noise = np.hypot(settings.gates.additive_noise.values, 0.03 * theirs)
    print(f"Negative gates: {(ours < 0).sum()}")
    print(f"Largest difference, in standard deviations of the noise: {np.abs((ours - theirs) / noise).max():.3f}")

    times_ms = 1e3 * settings.gates.gate_time_s
    plt.loglog(times_ms, np.abs(theirs), color="grey", label="SimPEG")
    plt.loglog(times_ms[ours > 0], ours[ours > 0], "o", label="aipwatch")
    plt.loglog(times_ms[ours < 0], -ours[ours < 0], "o", fillstyle="none", label="aipwatch, negative")
    plt.gca().set(xlabel="Time (ms)", ylabel="pV/(A m^4)")
    plt.legend()
    plt.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1])
