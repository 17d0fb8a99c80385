"""Times the line stage. Fails if it adds over a tenth to a survey, grows faster than the survey, or lists late.

usage: line_stage.py PROGRAM [offline | flight]
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from program import ROOT, cpu_seconds, warm_up

MOST_SHARE, MOST_GROWTH, MOST_DELAY_S = 0.1, 13, 10
SPEED_M_PER_S = 25


def run(program: str, *words: object) -> float:
    """The CPU seconds that the command took."""
    started = cpu_seconds()
    subprocess.run([program, *map(str, words)], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return cpu_seconds() - started


def simulate(program: str, scratch: Path, lines: int, length_m: int) -> tuple[Path, Path]:
    """Each line crosses a plate and a wire. The settings have no plan, so any track is survey."""
    flight = ["--lines", lines, "--length", length_m, "--repeats", 0, "--calibration", 0, "--rate", 4]
    ground = ["--barren", "--plate", "--wire"]
    run(program, "simulate", "--config", ROOT / "configs/vtem.toml", "--out", scratch, *flight, *ground)
    warm_up(program, ROOT / "configs/vtem.toml")
    return scratch / "flight.csv", ROOT / "configs/vtem.toml"


def repeated(flight: Path, times: int) -> Path:
    """The same flight again and again, each time 2 km further north and an hour later."""
    with open(flight, newline="") as file:
        rows = [{k: v for k, v in row.items() if k not in ("latitude", "longitude")} for row in csv.DictReader(file)]
    steps = {"line": 100, "fiducial": 100_000, "time_s": 3600, "northing": 2000}
    with open(path := flight.with_stem(f"times-{times}"), "w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        for copy in range(times):
            for row in rows:
                moved = {key: float(row[key]) + copy * step for key, step in steps.items() if row[key] != "turn"}
                table.writerow(row | moved)
    return path


def offline(program: str, scratch: Path) -> bool:
    """Shards read no lines, and `merge` does little else."""
    flight, config = simulate(program, scratch, 2, 3000)
    stage_s = []
    for times in 1, 10:
        survey, shards = repeated(flight, times), [scratch / f"{times}-{index}" for index in (1, 2)]
        for index, out in enumerate(shards, 1):
            run(program, "invert", survey, "--config", config, "--effort", 0.02, "--shard", f"{index}/2", "--out", out)
        stage_s.append(run(program, "merge", *shards, "--out", scratch / f"merged-{times}"))
        listed = json.loads((scratch / f"merged-{times}/anomalies.json").read_text())["anomalies"]
        print(f"{6 * times} km: {stage_s[-1]:.1f} CPU s for {len(listed)} anomalies")
    soundings_s = 8 * run(program, "invert", repeated(flight, 1), "--config", config, "--shard", "1/8")
    share, growth = stage_s[0] / soundings_s, stage_s[1] / stage_s[0]
    print(
        f"That adds {share:.1%} to the default effort ({MOST_SHARE:.0%}), and grows {growth:.1f} times ({MOST_GROWTH})"
    )
    return share <= MOST_SHARE and growth <= MOST_GROWTH


def flight(program: str, scratch: Path) -> bool:
    """Flies one line in real time, and notes when each anomaly is first on the page's list."""
    file, config = simulate(program, scratch, 1, 1400)
    words = ["run", "--config", config, "--udp", "127.0.0.1:0", "--http", "127.0.0.1:0", "--out", scratch / "flight"]
    with subprocess.Popen([program, *map(str, words)], stdout=subprocess.PIPE, text=True) as daemon:
        assert daemon.stdout
        page, port = daemon.stdout.readline().split()[-1], daemon.stdout.readline().split(" with ")[0].split()[-1]
        listed_s: dict[str, float] = {}
        with subprocess.Popen([program, "send", file, "--config", config, "--udp", port]) as sender:
            started = time.monotonic()
            # The last anomaly gets its full time too.
            ends = math.inf
            while time.monotonic() < ends:
                if sender.poll() is not None:
                    ends = min(ends, time.monotonic() + MOST_DELAY_S)
                time.sleep(0.2)
                with urllib.request.urlopen(page.rstrip("/") + "/api/alerts") as answer:
                    for anomaly in json.load(answer)["anomalies"]:
                        listed_s.setdefault(anomaly["kind"], time.monotonic() - started)
        daemon.terminate()
        daemon.communicate()
    delays_s = {
        anomaly["kind"]: listed_s.get(anomaly["kind"], math.inf)
        - anomaly["crossings"][0]["end"]["distance_m"] / SPEED_M_PER_S
        for anomaly in json.loads((scratch / "flight/anomalies.json").read_text())["anomalies"]
    }
    for kind, delay_s in delays_s.items():
        print(f"{kind}: listed {delay_s:.1f} s after the end of its anomaly ({MOST_DELAY_S})")
    return "plate" in delays_s and max(delays_s.values()) <= MOST_DELAY_S


def main(program: str, names: list[str]) -> None:
    held = []
    for part in offline, flight:
        if not names or part.__name__ in names:
            with tempfile.TemporaryDirectory() as scratch:
                held.append(part(program, Path(scratch)))
    sys.exit(not all(held))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
