"""Grids as rasterio reads them, and layered models as libaarhusxyz does."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import libaarhusxyz
import numpy as np
import rasterio

ROOT = Path(__file__).resolve().parents[2]


def aipwatch(*words: object) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([os.environ["AIPWATCH"], *map(str, words)], capture_output=True, text=True)


class Maps(unittest.TestCase):
    folder: Path
    results: list[dict[str, Any]]

    @classmethod
    def setUpClass(cls) -> None:
        """Three lines over a conductor. The transmitter's current sags along 300 m of the second."""
        cls.folder = folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        flight = ["--lines", 3, "--length", 900, "--repeats", 0, "--calibration", 0, "--rate", 2.5]
        aipwatch("simulate", "--config", ROOT / "tests/fixtures/small.toml", "--out", folder, *flight)
        header, *rows = (line.split(",") for line in (folder / "flight.csv").read_text().splitlines())
        current = next(index for index, name in enumerate(header) if name.startswith("current"))
        for row in [row for row in rows if row[0] == "1002"][-30:]:
            row[current] = "0"
        (folder / "flight.csv").write_text("".join(",".join(row) + "\n" for row in [header, *rows]))
        invert = ["invert", folder / "flight.csv", "--config", folder / "survey.toml", "--effort", 0.01]
        aipwatch(*invert, "--out", folder / "out").check_returncode()
        lines = (folder / "out/results.jsonl").read_text().splitlines()
        cls.results = list({result["sounding"]: result for result in map(json.loads, lines)}.values())

    def export(self, name: str, *more: object) -> Path:
        done = aipwatch("export", self.folder / "out", "--out", self.folder / name, *more)
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.folder / name

    def test_a_grid_has_the_values_of_the_accepted_soundings_in_their_places(self) -> None:
        with rasterio.open(self.export("a.tif")) as grid:
            spoilt = [result for result in self.results if "current" in result["flags"]][-1]
            self.assertTrue(np.isnan(next(grid.sample([(spoilt["easting"], spoilt["northing"])]))[0]))
        # The conductance changes tenfold within 30 m, so only a small cell has the value of its sounding.
        with rasterio.open(self.export("a.tif", "--field", "conductance_s", "--cell", 0.5, "--reach", 3)) as grid:
            self.assertEqual((grid.crs.to_epsg(), grid.res, grid.units), (32754, (0.5, 0.5), ("S",)))
            self.assertEqual((grid.descriptions, np.isnan(grid.nodata)), (("conductance_p50_s",), True))
            sound = [result for result in self.results if result["line"] == "1001"][1:-1]
            values = [value[0] for value in grid.sample((one["easting"], one["northing"]) for one in sound)]
            np.testing.assert_allclose(values, [one["conductance_s"]["p50"] for one in sound], rtol=0.05)

    def test_the_default_grid_has_the_conductance_of_plain_layers_where_those_are_drawn(self) -> None:
        with rasterio.open(self.export("d.tif", "--cell", 0.5, "--reach", 3)) as grid:
            sound = [result for result in self.results if result["line"] == "1001"][1:-1]
            plain = [one for one in sound if one["conductance_if_plain_s"] and not one["verdict"].startswith("ip")]
            self.assertGreater(len(plain), 5)
            values = [value[0] for value in grid.sample((one["easting"], one["northing"]) for one in plain)]
            np.testing.assert_allclose(values, [one["conductance_if_plain_s"]["p50"] for one in plain], rtol=0.05)

    def test_a_depth_slice_shows_the_simulated_cover(self) -> None:
        with rasterio.open(self.export("b.tif", "--depth", "0..15")) as grid:
            self.assertEqual(grid.res, (50, 50))
            self.assertLess(abs(np.log(np.nanmedian(grid.read(1)) / 0.05)), np.log(1.5))

    def test_what_cannot_be_gridded_is_refused_by_name(self) -> None:
        (self.folder / "theirs.tif").write_bytes(b"II*\0 another program's")
        cases: list[tuple[str, list[object], str]] = [
            ("c.tif", ["--cell", 0.01], "--cell of"),
            ("c.tif", ["--field", "depth"], "depth_to_conductor_m"),
            ("c.tif", ["--elevation", "-10..10"], "no elevation"),
            ("c.csv", ["--cell", 20], ".tif"),
            ("theirs.tif", [], "--overwrite"),
        ]
        for name, more, words in cases:
            done = aipwatch("export", self.folder / "out", "--out", self.folder / name, *more)
            self.assertEqual((done.returncode, words in done.stderr), (2, True), done.stderr)

    def test_the_layered_models_read_as_a_workbench_export(self) -> None:
        self.export("d.xyz")
        models = libaarhusxyz.XYZ(str(self.export("d.xyz")))
        inverted = [result for result in self.results if result["misfit"] is not None]
        self.assertIn("(epsg:32754)", models.model_info["coordinate system"])
        np.testing.assert_allclose(models.flightlines["utmx"], [one["easting"] for one in inverted], atol=0.01)
        products = inverted[0]["products"]
        np.testing.assert_allclose(models.layer_data["dep_top"].iloc[0], products["depth_edges_m"][:-1], atol=0.01)
        resistivity = 10.0 ** -np.array(products["if_plain"]["log10_conductivity"]["p50"])
        np.testing.assert_allclose(models.layer_data["rho_i"].iloc[0], resistivity, rtol=1e-3)


if __name__ == "__main__":
    unittest.main(verbosity=2)
