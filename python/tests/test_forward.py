import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import aipwatch

EARTH = {
    "height_m": 35.0,
    "conductivity_s_per_m": [0.02, 0.2, 0.005],
    "thickness_m": [15.0, 30.0],
    "chargeability": [0.3, 0.0, 0.2],
    "time_constant_s": 1e-3,
    "frequency_exponent": 0.6,
}


def from_command(command, config, models, *options):
    printed = command("forward", "--config", config, *options, text="\n".join(map(json.dumps, models)))
    return np.array([json.loads(line)["gates"] for line in printed.splitlines()])


def test_stored_exact_responses_are_met_within_the_noise(root):
    settings = aipwatch.Settings(root / "engine/tests/data/vtem-survey.toml")
    cases = [json.loads(line) for line in (root / "engine/tests/data/vtem-forward.jsonl").read_text().splitlines()]
    cases = [case for case in cases if len(case["conductivity_s_per_m"]) == 5]
    gates = aipwatch.forward(settings, **{name: [case[name] for case in cases] for name in EARTH})
    exact = np.array([case["gates"] for case in cases])
    assert len(cases) >= 3
    assert np.abs((gates - exact) / np.hypot(settings.gates.additive_noise.values, 0.03 * exact)).max() < 0.3


def test_each_earth_and_geometry_gives_the_gates_of_the_command(command, root, vtem):
    geometries = [
        {"pitch_deg": 5, "roll_deg": -3, "receiver_offset_m": [1, 0, 2], "receiver_attitude_deg": [0, 4, 0]},
        {"pitch_deg": -8, "roll_deg": 0, "receiver_offset_m": [0, 0, 0], "receiver_attitude_deg": [9, 0, 1]},
    ]
    wanted = from_command(command, root / "configs/vtem.toml", [EARTH | {"geometry": it} for it in geometries])
    arrays = {name: [geometry[name] for geometry in geometries] for name in geometries[0]}
    np.testing.assert_array_equal(aipwatch.forward(vtem, **EARTH, **arrays), wanted)


def test_blocks_threads_and_broadcasting_keep_each_earth_in_its_place(vtem):
    conductivity = 10 ** np.random.default_rng(1).uniform(-3, 0, (2, 20_000, 3))
    gates = aipwatch.forward(vtem, **EARTH | {"conductivity_s_per_m": conductivity}, threads=3)
    assert gates.shape == (2, 20_000, 45)
    for at in [(0, 0), (0, 13_333), (1, 7000), (1, 19_999)]:
        alone = aipwatch.forward(vtem, **EARTH | {"conductivity_s_per_m": conductivity[at]})
        np.testing.assert_array_equal(gates[at], alone)
    assert aipwatch.forward(vtem, height_m=35, conductivity_s_per_m=np.ones((0, 1))).shape == (0, 45)


def test_derivatives_are_those_of_the_exact_model(command, root, vtem):
    gates, derivatives = aipwatch.forward(vtem, **EARTH, derivatives=True)
    assert list(derivatives) == list(EARTH)[1:]
    found, models, scales = [], [EARTH], []
    for name, slopes in derivatives.items():
        for at in np.ndindex(np.shape(EARTH[name])):
            values = np.array(EARTH[name])
            scales.append(1.0 if name in ("chargeability", "frequency_exponent") else float(values[at]))
            values[at] += 1e-4 * scales[-1]
            models.append(EARTH | {name: values.tolist()})
            found.append(slopes[:, *at] * scales[-1])
    exact = from_command(command, root / "configs/vtem.toml", models, "--exact")
    wanted = (exact[1:] - exact[0]) / 1e-4
    noise = np.hypot(vtem.gates.additive_noise.values, 0.03 * gates)
    errors = np.linalg.norm((found - wanted) / noise, axis=1) / np.linalg.norm(wanted / noise, axis=1)
    assert errors.max() < 0.02, errors


@pytest.mark.parametrize(
    "name, value",
    [
        ("height_m", 5),
        ("height_m", np.nan),
        ("height_m", "high"),
        ("conductivity_s_per_m", [0.1, -1, 0.1]),
        ("conductivity_s_per_m", [0.1, np.nan, 0.1]),
        ("conductivity_s_per_m", [0.1, 1j, 0.1]),
        ("conductivity_s_per_m", np.ma.masked_less([0.1, 0.2, 0.3], 0.2)),
        ("conductivity_s_per_m", [[0.1, 0.1], [0.1]]),
        ("conductivity_s_per_m", []),
        ("thickness_m", [10, 10, 10]),
        ("thickness_m", [10, np.inf]),
        ("chargeability", [0, 0, 300]),
        ("chargeability", None),
        ("time_constant_s", None),
        ("time_constant_s", 0),
        ("frequency_exponent", 2),
        ("pitch_deg", np.inf),
        ("receiver_offset_m", [0, 0]),
        ("threads", 0),
    ],
)
def test_a_bad_argument_is_named(vtem, name, value):
    with pytest.raises((ValueError, TypeError), match=f"{name}: "):
        aipwatch.forward(vtem, **EARTH | {name: value})


def test_the_bad_earth_and_the_odd_shape_are_named(vtem):
    conductivity = np.full((100_000, 1), 0.1)
    conductivity[54_321] = 0
    with pytest.raises(ValueError, match="earth 54321: conductivity_s_per_m"):
        aipwatch.forward(vtem, height_m=35, conductivity_s_per_m=conductivity)
    with pytest.raises(ValueError, match=r"height_m: .*\(2,\)"):
        aipwatch.forward(vtem, height_m=[30, 40], conductivity_s_per_m=conductivity)
    with pytest.raises(TypeError, match="settings: "):
        aipwatch.forward("survey.toml", **EARTH)


def test_a_column_is_not_paired_with_every_earth(vtem):
    conductivity, column = np.full((3, 1), 0.1), [[30], [40], [50]]
    with pytest.raises(ValueError, match="^height_m: .*extra axis"):
        aipwatch.forward(vtem, height_m=column, conductivity_s_per_m=conductivity)
    assert aipwatch.forward(vtem, height_m=column, conductivity_s_per_m=conductivity[None]).shape == (3, 3, 45)


@pytest.mark.parametrize(
    "name, value", [("conductivity_s_per_m", [100, 1, 300]), ("time_constant_s", [1e-3, 1e-2, 1e-3])]
)
def test_resistivities_and_a_time_constant_for_each_layer_are_warned_of(vtem, name, value):
    with pytest.warns(UserWarning, match=f"^{name}: ") as caught:
        aipwatch.forward(vtem, **EARTH | {name: value})
    assert caught[0].filename == __file__


def test_time_constants_that_could_be_meant_for_the_layers_or_the_earths_are_warned_of(vtem):
    earths = EARTH | {"conductivity_s_per_m": np.full((3, 3), 0.1), "time_constant_s": [1e-3, 1e-2, 1e-1]}
    with pytest.warns(UserWarning, match="^time_constant_s: .* for 3 earths"):
        aipwatch.forward(vtem, **earths)


def test_pickled_settings_outlive_their_file(root, tmp_path):
    path = Path(shutil.copy(root / "configs/skytem.toml", tmp_path))
    settings = aipwatch.Settings(path)
    path.unlink()
    copy = pickle.loads(pickle.dumps(settings))
    assert (repr(copy), copy.to_dict()) == (repr(settings), settings.to_dict())
    np.testing.assert_array_equal(aipwatch.forward(copy, **EARTH), aipwatch.forward(settings, **EARTH))
