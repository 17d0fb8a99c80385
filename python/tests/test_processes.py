"""The command, Ctrl-C and the examples, each in a process of its own."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

import aipwatch

# Each would take over a minute, and the inversion hours.
LONG_WORK = {
    "invert": "aipwatch.invert(sys.argv[1], settings, effort=1000)",
    "forward": "aipwatch.forward(settings, height_m=np.linspace(30, 40, 5_000_000), conductivity_s_per_m=[0.1])",
}


def test_the_installed_command_has_the_programs_output_and_status(command):
    installed = Path(sys.executable).with_name("aipwatch")
    release = subprocess.check_output([installed, "--version"], text=True)
    assert release == command("--version") and release.split()[:2] == ["aipwatch", aipwatch.__version__]
    failed = subprocess.run([installed, "invert", "absent.csv"], capture_output=True, text=True)
    assert (failed.returncode, failed.stderr) == (2, "aipwatch: absent.csv does not exist\n")


@pytest.mark.parametrize("function", LONG_WORK)
def test_progress_shows_and_ctrl_c_stops_the_work(flight, function):
    script = f"""
import signal, sys, numpy as np, aipwatch
signal.signal(signal.SIGINT, signal.default_int_handler)
settings = aipwatch.Settings(sys.argv[2])
try:
    {LONG_WORK[function]}
except KeyboardInterrupt:
    print("stopped")
"""
    command = [sys.executable, "-c", script, flight[0], flight[0].with_name("survey.toml")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            shown = b""
            while b"%|" not in shown and (more := process.stderr.read1()):
                shown += more
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == b"stopped\n", shown
        finally:
            process.kill()


def test_a_line_becomes_a_section(root, tmp_path):
    real = root.parent / "shared/data/skytem-darling"
    survey = [real / "line100502.dat", real / "survey.toml"] if real.exists() else []
    command = [sys.executable, root / "python/examples/line_to_section.py", tmp_path / "section.png", *survey]
    assert "verdict" in subprocess.check_output(command, text=True)
    assert (tmp_path / "section.png").stat().st_size > 20_000


def test_simpeg_agrees_on_chargeable_ground(root, tmp_path):
    command = [sys.executable, root / "python/examples/beside_simpeg.py", tmp_path / "decay.png"]
    negative, difference = (float(line.split()[-1]) for line in subprocess.check_output(command).splitlines())
    assert negative >= 5 and difference < 0.3
