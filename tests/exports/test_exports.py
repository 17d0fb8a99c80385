"""The exports, as xarray and GDAL read them."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

import matplotlib.image
import numpy as np
import xarray as xr

ROOT = Path(__file__).resolve().parents[2]
needs_gdal = unittest.skipUnless(shutil.which("ogr2ogr"), "GDAL's programs are not installed")


def run(*words: object) -> str:
    return subprocess.run([str(word) for word in words], check=True, stdout=subprocess.PIPE, text=True).stdout


class Exports(unittest.TestCase):
    folder: Path
    results: list[dict[str, Any]]

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        stored, out = ROOT / "tests/fixtures/release-0.1.0", cls.folder / "results"
        # The last sounding gets an awkward name and no height, so it is not inverted.
        header, *rows = (line.split(",") for line in (stored / "line.csv").read_text().splitlines())
        height = next(index for index, name in enumerate(header) if name.startswith("height"))
        for row in rows[-3:]:
            row[0], row[height] = "Süd", ""
        (cls.folder / "line.csv").write_text("\n".join(",".join(row) for row in [header, *rows]) + "\n")
        config = cls.folder / "survey.toml"
        config.write_text((stored / "inversion/settings.toml").read_text() + "\n[report]\nflight = 12\n")
        program = os.environ["AIPWATCH"]
        run(program, "invert", cls.folder / "line.csv", "--config", config, "--effort", 0.02, "--out", out)
        cls.results = [json.loads(line) for line in (out / "results.jsonl").read_text().splitlines()]
        for name in ["a.nc", "b.csv", "c.geojson", "d.dat"]:
            run(program, "export", out, "--out", cls.folder / name)

    def test_xarray_reads_the_values_of_the_results(self) -> None:
        survey = xr.open_dataset(self.folder / "a.nc")
        self.assertEqual((survey.attrs["flight"], survey.conductance_p50_s.units), ("12", "S"))
        self.assertEqual(list(survey.line.values), [result["line"] for result in self.results])
        self.assertEqual([result["ln_bfipd"] is None for result in self.results][-2:], [False, True])
        shared = [name for name in survey.variables if name in self.results[0] and survey[name].dtype.kind in "fi"]
        self.assertLessEqual({"ln_bfipd", "easting", "latitude", "misfit", "sounding", "ip_depth_seen_m"}, set(shared))
        for name in shared:
            np.testing.assert_array_equal(survey[name], np.array([one.get(name) for one in self.results], float), name)
        for index, result in enumerate(self.results[:-1]):
            sounding, products = survey.isel(sounding=index), result["products"]
            np.testing.assert_allclose(survey.depth_bounds[:, 1], products["depth_edges_m"][1:], rtol=1e-6)
            for name, probability in result["explanations"].items():
                self.assertEqual(sounding[f"probability_{name}"], probability)
            for quantile in ["p05", "p50", "p95"]:
                self.assertEqual(sounding[f"conductance_{quantile}_s"], result["conductance_s"][quantile])
                for name in ["log10_conductivity", "chargeability"]:
                    np.testing.assert_array_equal(sounding[f"{name}_{quantile}"], np.float32(products[name][quantile]))
        self.assertTrue(survey.log10_conductivity_p50[-1].isnull().all())

    def test_netcdf_has_its_history_and_one_grid_mapping(self) -> None:
        survey = xr.open_dataset(self.folder / "a.nc", decode_coords=False)
        self.assertIn("aipwatch export", survey.history)
        placed = [one for one in survey.variables.values() if "geometry" in one.attrs]
        self.assertEqual({one.attrs.get("grid_mapping") for one in placed}, {survey.soundings.grid_mapping})

    @needs_gdal
    def test_gdal_puts_every_sounding_in_its_place(self) -> None:
        # The results' degrees come from the simulator. GDAL reaches them from the eastings by its own projection.
        wanted = [[result["longitude"], result["latitude"]] for result in self.results]
        for name in ["a.nc", "b.csv", "c.geojson"]:
            placed = json.loads(run("ogr2ogr", "-f", "GeoJSON", "-t_srs", "CRS:84", "/vsistdout/", self.folder / name))
            points = [feature["geometry"]["coordinates"][:2] for feature in placed["features"]]
            np.testing.assert_allclose(points, wanted, rtol=0, atol=1e-6, err_msg=name)
            self.assertAlmostEqual(placed["features"][0]["properties"]["ln_bfipd"], self.results[0]["ln_bfipd"], 2)
        self.assertEqual(run("gdalsrsinfo", "-o", "epsg", self.folder / "d.prj").split(), ["EPSG:32754"])

    def test_gdf2_names_its_projection_and_its_fields(self) -> None:
        record = (self.folder / "d.met").read_text().splitlines()[-1]
        self.assertEqual(record[4:44].strip(), "WGS 84 / UTM zone 54S")
        self.assertEqual([float(word) for word in record[150:].split()], [0, 141, 0.9996, 5e5, 1e7, 0, 0])
        lines = (self.folder / "d.des").read_text().splitlines()
        self.assertTrue(all(line.startswith("COMM") and len(line) <= 80 for line in lines))
        self.assertIn("COMM flight: 12", lines)

    def test_the_example_draws_a_section(self) -> None:
        picture = self.folder / "section.png"
        run(sys.executable, ROOT / "docs/examples/plot_section.py", self.folder / "a.nc", "1001", picture)
        pixels = matplotlib.image.imread(picture)[..., :3]
        left = pixels[:, : pixels.shape[1] // 2]
        self.assertGreater((np.ptp(left, axis=-1) > 0.2).mean(), 0.1, "a tenth of it is coloured, without the key")


if __name__ == "__main__":
    unittest.main(verbosity=2)
