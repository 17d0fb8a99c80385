"""Grids 170,000 soundings, and fails above 30 s or 1 GB. Needs Linux and 4 GB of disk.

usage: grid.py PROGRAM
"""

import json
import math
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from program import ROOT

LINES, SOUNDINGS_A_LINE = 250, 680
MOST_S, MOST_MB = 30, 1000


def write_survey(program: str, scratch: Path) -> Path:
    """One real result of the VTEM system, copied along lines that are 20 km long and 200 m apart."""
    folder, short = scratch / "survey", ["--lines", "1", "--length", "300", "--repeats", "0", "--calibration", "0"]
    subprocess.run([program, "simulate", "--config", ROOT / "configs/vtem.toml", "--out", scratch, *short], check=True)
    settings = scratch / "survey.toml"
    settings.write_text(re.sub(r"(?ms)^1001 = \[.*?\]\]$|^1001 = \[$.*?^\]$", "", settings.read_text()))
    invert = ["invert", scratch / "flight.csv", "--config", settings, "--effort", "0.05"]
    subprocess.run([program, *map(str, invert), "--out", folder], check=True, stdout=subprocess.DEVNULL)
    result = json.loads((folder / "results.jsonl").read_text().splitlines()[3])
    place = ["sounding", "line", "pass", "distance_m", "easting", "northing", "latitude", "longitude"]
    rest = json.dumps({key: value for key, value in result.items() if key not in place}, separators=(",", ":"))
    with open(folder / "results.jsonl", "w") as results:
        for sounding in range(LINES * SOUNDINGS_A_LINE):
            line, step = divmod(sounding, SOUNDINGS_A_LINE)
            north_m = 6.5e6 + 200 * line + 8 * math.sin(step / 9 + line)
            values = [sounding, str(line), line, 30 * step, 5e5 + 30 * step + 7 * (line % 4), north_m, None, None]
            results.write(json.dumps(dict(zip(place, values)), separators=(",", ":"))[:-1] + "," + rest[1:] + "\n")
    return folder


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_survey(program, Path(scratch))
        started = time.monotonic()
        subprocess.run([program, "export", folder, "--out", Path(scratch, "grid.tif"), "--depth", "0..30"], check=True)
        seconds = time.monotonic() - started
    memory_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(f"{LINES * SOUNDINGS_A_LINE} soundings: {seconds:.1f} s ({MOST_S}), {memory_mb:.0f} MB ({MOST_MB})")
    sys.exit(seconds > MOST_S or memory_mb > MOST_MB)


if __name__ == "__main__":
    main(sys.argv[1])
