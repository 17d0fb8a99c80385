import os
import subprocess
from pathlib import Path

import pytest

import aipwatch

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def command():
    """Runs the program that cargo built, and gives its output."""

    def run(*arguments, text=None):
        words = [os.environ["AIPWATCH"], *map(str, arguments)]
        return subprocess.run(words, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout

    return run


@pytest.fixture(scope="session")
def vtem():
    return aipwatch.Settings(ROOT / "configs/vtem.toml")


@pytest.fixture(scope="session")
def flight(command, tmp_path_factory):
    """A short simulated line with two moments, and its settings."""
    folder = tmp_path_factory.mktemp("flight")
    route = ["--lines=1", "--length=400", "--repeats=0", "--calibration=0"]
    command("simulate", "--config", ROOT / "tests/fixtures/small.toml", "--out", folder, *route)
    return folder / "flight.csv", aipwatch.Settings(folder / "survey.toml")


@pytest.fixture(scope="session")
def soundings(flight):
    return aipwatch.read(*flight)
