"""From a survey line to a conductivity section.

usage: line_to_section.py PICTURE [LINE_FILE SETTINGS]
Without a file it flies a simulated line.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import aipwatch

picture, *survey = sys.argv[1:]
with tempfile.TemporaryDirectory() as scratch:
    if not survey:
        system = Path(__file__).parents[2] / "configs/vtem.toml"
        flight = ["--lines=1", "--length=3000", "--repeats=0", "--calibration=0"]
        command = [sys.executable, "-m", "aipwatch", "simulate", f"--config={system}", f"--out={scratch}", *flight]
        subprocess.run(command, check=True)
        survey = [f"{scratch}/flight.csv", f"{scratch}/survey.toml"]
    settings = aipwatch.Settings(survey[1])
    soundings = aipwatch.read(survey[0], settings)

# A quick look: about 40 soundings of the first pass, with little work on each.
line = soundings.isel(sounding=soundings["pass"] == soundings["pass"][0])
line = line.thin(sounding=max(1, line.sizes["sounding"] // 40))
results = aipwatch.invert(line, settings, effort=0.1).swap_dims(sounding="distance_m")
print(results.verdict.to_series().value_counts())

figure, (decays, evidence, section) = plt.subplots(3, sharex=True, figsize=(10, 8), layout="constrained")
decays.plot(line.distance_m, line.gates, color="black", linewidth=0.5)
decays.set_yscale("symlog", linthresh=1e-3)
decays.set(title=f"Line {line.line[0].item()}", ylabel=line.gates.units)
evidence.errorbar(results.distance_m, results.ln_bfipd, results.ln_bfipd_se, fmt=".")
evidence.set(yscale="symlog", ylabel="ln BFIPD")
# Below the depth of investigation the posterior is mostly the prior.
seen = results.log10_conductivity_p50.where(results.depth < results.conductivity_doi_m)
seen.plot(ax=section, x="distance_m", yincrease=False, vmin=-3, vmax=1, cmap="viridis")
figure.savefig(picture)
