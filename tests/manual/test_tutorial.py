"""Runs the `sh` blocks of the tutorial as a reader would, and looks for what its text promises."""

import csv
import json
import os
import re
import shutil
import signal
import struct
import subprocess
import tempfile
import threading
import unittest
import urllib.request
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Generous, since CI shares its cores.
PATIENCE_S = 900
# The plate of `simulate --plate`, on lines of the tutorial's length.
TRUTH = {"depth_m": 60, "dip_deg": 65, "conductance_s": 50, "length_m": 400, "width_m": 150}
TRUE_EASTING = 500_350


@dataclass
class Step:
    command: str
    status: int
    output: str


def commands() -> list[str]:
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S | re.M)
    return [line for line in "".join(blocks).replace("\\\n", "").splitlines() if line.strip()]


def run(command: str, folder: Path, env: dict[str, str]) -> Step:
    """A server is asked for its page, which joins the output, and is then stopped as by Ctrl-C."""
    with subprocess.Popen(
        f"exec {command}", shell=True, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        assert process.stdout
        watchdog = threading.Timer(PATIENCE_S, process.kill)
        watchdog.start()
        output = ""
        try:
            for line in process.stdout:
                output += line
                if address := re.search(r"page at (http://127\.0\.0\.1:\S+)", line):
                    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    with without_proxy.open(address[1], timeout=PATIENCE_S) as page:
                        output += page.read().decode()
                    process.send_signal(signal.SIGINT)
            return Step(command, process.wait(), output)
        finally:
            watchdog.cancel()
            process.kill()


def follow(checkout: Path) -> list[Step]:
    """Follows the tutorial in an empty folder, which stands for a checkout."""
    shutil.copytree(ROOT / "configs", checkout / "configs")
    (checkout / "bin").mkdir()
    (checkout / "bin/aipwatch").symlink_to(Path(os.environ["AIPWATCH"]).resolve(strict=True))
    env = {name: value for name, value in os.environ.items() if not name.startswith("AIPWATCH_")}
    env |= {"PATH": f"{checkout / 'bin'}{os.pathsep}{env['PATH']}", "XDG_CACHE_HOME": str(checkout / "cache")}
    folder, steps = checkout, []
    for command in commands():
        if command.startswith("cd "):
            folder /= command.removeprefix("cd ")
        else:
            steps.append(run(command, folder, env))
    return steps


def tiff_tags(data: bytes) -> dict[int, int]:
    """The value of each tag of the first image, or its offset if it is longer than four bytes."""
    (start,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, start)
    return dict(struct.unpack_from("<H6xI", data, start + 2 + 12 * index) for index in range(count))


class Tutorial(unittest.TestCase):
    folder: Path
    steps: list[Step]

    @classmethod
    def setUpClass(cls) -> None:
        checkout = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.folder, cls.steps = checkout / "tutorial", follow(checkout)

    def output(self, pattern: str) -> str:
        (step,) = (step for step in self.steps if re.search(pattern, step.command))
        return step.output

    def text(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8")

    def test_only_the_check_of_the_faulty_flight_fails(self) -> None:
        for step in self.steps:
            self.assertEqual(step.status, int("qa sim-2/" in step.command), f"{step.command}\n{step.output}")

    def test_inspect_writes_settings_with_remarks_and_reads_the_lines(self) -> None:
        remarks = set(re.findall("CHECK|GUESSED|ESTIMATED|FILL IN", self.text("survey.toml")))
        self.assertEqual(remarks, {"CHECK", "GUESSED", "ESTIMATED"})
        self.assertIn("Lines: 3 (1001, turn, 1002)", self.output("inspect .* --config"))

    def test_soundings_are_flagged_for_the_plate_and_none_for_ip(self) -> None:
        results = [json.loads(line) for line in self.text("results/results.jsonl").splitlines()]
        flags = {result["sounding"]: result["flags"] for result in results}.values()
        self.assertEqual(len(flags), 46)
        self.assertTrue(any("thin_conductor" in one for one in flags))
        self.assertFalse(any("ip" in one for one in flags))

    def test_view_serves_the_page(self) -> None:
        self.assertIn("<title>aipwatch</title>", self.output("aipwatch view"))

    def test_the_one_target_is_the_plate(self) -> None:
        (plate,) = csv.DictReader(self.text("results/targets.csv").splitlines())
        self.assertEqual((plate["kind"], plate["lines"]), ("plate", "1001 1002"))
        self.assertAlmostEqual(float(plate["easting"]), TRUE_EASTING, delta=15)
        self.assertAlmostEqual(float(plate["dip_azimuth_deg"]), 90, delta=10)
        for name, truth in TRUTH.items():
            self.assertTrue(float(plate[f"{name}_p05"]) < truth < float(plate[f"{name}_p95"]), (name, plate))
        for name in ["depth_m", "dip_deg", "conductance_s"]:
            self.assertAlmostEqual(float(plate[name]) / TRUTH[name], 1, delta=0.15, msg=name)

    def test_the_plate_earns_three_infill_lines(self) -> None:
        reflights = csv.DictReader(self.text("results/reflight.csv").splitlines())
        self.assertEqual([reflight["kind"] for reflight in reflights], ["anomaly"] * 3)

    def test_the_first_report_passes(self) -> None:
        report = json.loads(self.text("report/qa.json"))
        self.assertTrue(report["passed"] and report["complete"])
        self.assertIn("</html>", self.text("report/qa.html"))

    def test_the_second_report_finds_the_dead_gate(self) -> None:
        checks = json.loads(self.text("report-2/qa.json"))["checks"]
        self.assertEqual([check["name"] for check in checks if check["outcome"] == "fail"], ["dead_gates"])
        self.assertIn("gate Z 12", self.text("report-2/qa.html"))
        self.assertIn("<rte>", self.text("report-2/reflight.gpx"))

    def test_the_grid_is_a_geotiff_in_the_zone_of_the_survey(self) -> None:
        data = (self.folder / "conductance.tif").read_bytes()
        self.assertEqual(data[:4], b"II*\0")
        tags = tiff_tags(data)
        width, height, geo_keys = tags[256], tags[257], tags[34735]
        self.assertIn(f"{width} by {height} cells", self.output("--out conductance.tif"))
        utm_54_south = struct.pack("<4H", 3072, 0, 1, 32754)
        self.assertIn(utm_54_south, data[geo_keys:])
