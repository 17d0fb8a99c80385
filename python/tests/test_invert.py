import json
import shutil

import numpy as np
import pytest
import xarray as xr

import aipwatch

QUICK = {"effort": 0.02, "seed": 7}


def from_command(command, data, folder):
    config = data.with_name("survey.toml")
    command("invert", data, "--config", config, "--effort=0.02", "--seed=7", "--out", folder)
    command("export", folder, "--out", folder / "all.nc")
    return xr.load_dataset(folder / "all.nc", engine="scipy")


@pytest.fixture(scope="module")
def stored(command, flight, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return folder, from_command(command, flight[0], folder)


def test_a_path_a_dataset_and_a_folder_give_the_export_of_the_command(flight, soundings, stored):
    folder, wanted = stored
    assert wanted.ln_bfipd.notnull().all() and wanted.sizes["sounding"] > 10
    xr.testing.assert_identical(aipwatch.invert(*flight, **QUICK), wanted)
    xr.testing.assert_identical(aipwatch.invert(soundings, flight[1], **QUICK, threads=1), wanted)
    xr.testing.assert_identical(aipwatch.open_results(folder), wanted)


def test_wrong_units_and_a_name_without_its_unit_are_warned_of(flight, soundings):
    one = soundings.isel(sounding=[0])
    with pytest.warns(UserWarning, match="far below the receiver's noise"):
        aipwatch.invert(one.assign(gates=one.gates * 1e-12), flight[1], **QUICK)
    with pytest.warns(UserWarning, match="pitch is not used; the inversion reads pitch_deg"):
        aipwatch.invert(one.assign(pitch=20), flight[1], **QUICK)


def test_real_soundings_give_the_numbers_of_the_command(command, root, tmp_path):
    if not (data := root.parent / "shared/data/vtem-milligan/soundings.csv").exists():
        pytest.skip("the real data are not here")
    settings = aipwatch.Settings(data.with_name("survey.toml"))
    results = aipwatch.invert(aipwatch.read(data, settings), settings, **QUICK)
    xr.testing.assert_identical(results, from_command(command, data, tmp_path))


def test_the_geometry_of_a_towed_bird_goes_through_a_dataset(command, root, tmp_path):
    route = ["--lines=1", "--length=300", "--repeats=0", "--calibration=0"]
    command("simulate", "--config", root / "configs/tempest.toml", "--out", tmp_path, *route)
    settings = aipwatch.Settings(tmp_path / "survey.toml")
    soundings = aipwatch.read(tmp_path / "flight.csv", settings)
    assert (soundings.receiver_offset_m.sel(direction="forward") < -90).all()
    wanted = from_command(command, tmp_path / "flight.csv", tmp_path / "results")
    xr.testing.assert_identical(aipwatch.invert(soundings, settings, **QUICK), wanted)
    tilted = aipwatch.invert(soundings.isel(sounding=0).assign(pitch_deg=80), settings)
    assert "pitch of 80°" in tilted.not_inverted.item()


def test_read_gives_the_gates_that_were_inverted(soundings, stored):
    lines = (stored[0] / "results.jsonl").read_text().splitlines()
    np.testing.assert_allclose(soundings.gates, [json.loads(line)["gates"] for line in lines], rtol=1e-6)
    assert soundings.gates.units == "pV/(A m^4)" and soundings.height_m.units == "m"
    assert list(soundings.moment.values) == ["LM"] * 5 + ["HM"] * 6


def test_a_slice_keeps_its_numbers_and_so_its_answers(flight, soundings, stored, tmp_path):
    soundings.to_netcdf(tmp_path / "kept.nc", engine="scipy")
    slices = [
        (xr.load_dataset(tmp_path / "kept.nc", engine="scipy").isel(sounding=[9, 2]), [2, 9]),
        (soundings.isel(sounding=4), [4]),
        (soundings.where(soundings.sounding == 5, drop=True), [5]),
        (soundings.swap_dims(sounding="distance_m").isel(distance_m=[3]).transpose(), [3]),
    ]
    for part, numbers in slices:
        results = aipwatch.invert(part, flight[1], **QUICK)
        np.testing.assert_array_equal(results.ln_bfipd, stored[1].ln_bfipd.sel(sounding=numbers))


def test_edits_reach_the_inversion(flight, soundings):
    part = soundings.isel(sounding=slice(4)).copy(deep=True)
    part.gates[0] = aipwatch.forward(flight[1], height_m=50, conductivity_s_per_m=[0.3])
    part.height_m[:3] = [50, 5000, np.nan]
    part.gates[3] = np.nan
    results = aipwatch.invert(part.assign(line="edited"), flight[1], effort=0.1)
    assert results.conductance_p50_s[0] == pytest.approx(30, rel=0.25)
    assert list(results.line.values) == ["edited"] * 4
    for reason, words in zip(results.not_inverted.values[1:], ["outside the modelled", "no height", "0 usable gates"]):
        assert words in reason


def test_gates_that_are_sliced_away_are_missing(flight, soundings):
    part = soundings.isel(sounding=[1])
    masked = aipwatch.invert(part.assign(gates=part.gates.where(part.moment == "HM")), flight[1], **QUICK)
    xr.testing.assert_identical(aipwatch.invert(part.isel(gate=slice(5, None)), flight[1], **QUICK), masked)


def test_a_dataset_of_only_gates_and_heights_finds_ip(vtem):
    dispersion = {"chargeability": [[0.6, 0], [0, 0]], "time_constant_s": 2e-3, "frequency_exponent": 0.7}
    gates = aipwatch.forward(vtem, height_m=35, conductivity_s_per_m=[0.1, 0.001], thickness_m=[20], **dispersion)
    results = aipwatch.invert(xr.Dataset({"gates": (("sounding", "gate"), gates), "height_m": 35}), vtem, effort=0.1)
    assert results.ln_bfipd[0] > 10 and results.ln_bfipd[1] < 1


@pytest.mark.parametrize(
    "words, edit",
    [
        ("height_m", lambda data: data.drop_vars("height_m")),
        ("height_m", lambda data: data.assign(height_m=data.gates)),
        ("gates", lambda data: data.assign(gates=data.gates * np.inf)),
        ("gates", lambda data: data.isel(sounding=[])),
        ("gates", lambda data: data.isel(gate=0)),
        ("gate_time_s", lambda data: data.assign_coords(gate_time_s=data.gate_time_s * 2)),
        ("gate_time_s", lambda data: data.isel(gate=slice(None, None, -1)).drop_vars("gate")),
        ("moment", lambda data: data.assign_coords(moment=("gate", data.moment.values[::-1]))),
        ("angle", lambda data: data.assign_coords(angle=["x", "y", "z"])),
        ("additive_noise", lambda data: data.assign(additive_noise=0)),
        ("sounding", lambda data: data.isel(sounding=[1, 1])),
        ("sounding", lambda data: data.assign_coords(sounding=data.sounding - 0.5)),
        ("easting", lambda data: data.assign_coords(easting=data.easting * 1e20)),
        ("drop=True", lambda data: data.where(data.sounding > 3)),
        ("flags", lambda data: data.assign(flags="ip")),
        ("record", lambda data: data.assign_coords(record=data.sounding)),
    ],
)
def test_a_bad_dataset_is_refused_by_name(flight, soundings, words, edit):
    with pytest.raises(ValueError, match=f"^source: .*{words}"):
        aipwatch.invert(edit(soundings), flight[1], **QUICK)


@pytest.mark.parametrize(
    "name, value", [("effort", 0), ("effort", np.nan), ("seed", -1), ("seed", 1.5), ("threads", 0), ("out", 3)]
)
def test_a_bad_option_is_named(flight, name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name}: "):
        aipwatch.invert(*flight, **{name: value})


def test_bad_files_are_named(flight, root, tmp_path):
    with pytest.raises(FileNotFoundError, match="source: .*absent.csv"):
        aipwatch.read("absent.csv", flight[1])
    (tmp_path / "bad.toml").write_text((root / "configs/vtem.toml").read_text().replace("= 13.0", "= -1.0"))
    with pytest.raises(ValueError, match="bad.toml.*loop_radius_m"):
        aipwatch.Settings(tmp_path / "bad.toml")
    rows = flight[0].read_text().splitlines()
    (tmp_path / "torn.csv").write_text("\n".join([*rows[:20], rows[20][:30], *rows[21:], ""]))
    with pytest.warns(UserWarning) as caught:
        aipwatch.read(tmp_path / "torn.csv", flight[1])
    assert "torn.csv" in str(caught[0].message) and "21" in str(caught[0].message)


def test_a_folder_goes_on_with_the_same_run_and_refuses_another(flight, soundings, stored, tmp_path):
    folder = shutil.copytree(stored[0], tmp_path / "results")
    lines = (folder / "results.jsonl").read_text().splitlines(keepends=True)
    (folder / "results.jsonl").write_text("".join(lines[:-2]))
    xr.testing.assert_identical(aipwatch.invert(*flight, **QUICK, out=folder), stored[1])
    with pytest.raises(ValueError, match="^out: .*another run"):
        aipwatch.invert(soundings.isel(sounding=[0]), flight[1], **QUICK, out=folder)
    aipwatch.invert(soundings.isel(sounding=[0]), flight[1], **QUICK, out=folder, overwrite=True)
    with pytest.raises(ValueError, match="^out: .*another run"):
        aipwatch.invert(soundings.isel(sounding=[0]).assign(height_m=44), flight[1], **QUICK, out=folder)


def test_a_simulated_plate_is_in_the_table(command, root, tmp_path):
    route = ["--lines=1", "--length=2000", "--repeats=0", "--calibration=0", "--barren", "--plate"]
    command("simulate", "--config", root / "configs/vtem.toml", "--out", tmp_path, *route)
    settings = aipwatch.Settings(tmp_path / "survey.toml")
    results = aipwatch.invert(aipwatch.read(tmp_path / "flight.csv", settings), settings, effort=0.005)
    table = aipwatch.anomalies(results)
    [plate] = table[table.kind == "plate"].itertuples()
    assert plate.lines == [results.line[0].item()] and 0 < plate.plate_depth_m_p05 < plate.plate_depth_m_p95
    results.to_netcdf(tmp_path / "kept.nc", engine="scipy")
    assert aipwatch.anomalies(xr.load_dataset(tmp_path / "kept.nc", engine="scipy")).equals(table)


def test_a_missing_zone_is_asked_for_by_its_name_in_python(vtem):
    gates = aipwatch.forward(vtem, height_m=35, conductivity_s_per_m=[[0.1]])
    own = xr.Dataset({"gates": (("sounding", "gate"), gates), "height_m": 35, "easting": 5e5, "northing": 7e6})
    with pytest.warns(UserWarning, match="give utm_zone if"):
        aipwatch.invert(own, vtem, effort=0.005)


def test_anomalies_are_a_table_and_their_absence_is_an_error(root, tmp_path):
    folder = shutil.copytree(root / "tests/fixtures/release-0.1.0/inversion", tmp_path / "old")
    for results in (folder, aipwatch.open_results(folder)):
        with pytest.raises(ValueError, match="anomalies.json"):
            aipwatch.anomalies(results)
    place = {"easting": 5e5, "northing": 7e6, "crossings": [{"line": "10"}, {"line": "20"}, {"line": "10"}]}
    plate = {"number": 1, "kind": "plate", "priority": 1, "plate": {"depth_m": {"p05": 40, "p50": 50, "p95": 70}}}
    wire = {"number": 2, "kind": "culture", "priority": None, "plate": None}
    (folder / "anomalies.json").write_text(json.dumps({"version": 1, "anomalies": [plate | place, wire | place]}))
    table = aipwatch.anomalies(aipwatch.open_results(folder).isel(sounding=[0]))
    assert list(table.kind) == ["plate", "culture"] and table.lines[0] == ["10", "20"]
    np.testing.assert_array_equal(table.plate_depth_m_p50, [50, np.nan])
    (folder / "anomalies.json").write_text('{"version": 1, "anomalies": []}')
    assert list(aipwatch.anomalies(folder).kind) == []
    (folder / "anomalies.json").write_text('{"version": 2, "anomalies": []}')
    with pytest.raises(ValueError, match="newer aipwatch"):
        aipwatch.anomalies(folder)


def test_the_receivers_angles_are_taken_by_their_labels(flight, soundings):
    part = soundings.isel(sounding=[0]).assign_coords(angle=["pitch", "roll", "yaw"])
    part["receiver_attitude_deg"] = ("angle", [20.0, 0.0, 0.0])
    reordered = aipwatch.invert(part.sel(angle=["yaw", "roll", "pitch"]), flight[1], **QUICK)
    xr.testing.assert_identical(reordered, aipwatch.invert(part, flight[1], **QUICK))


@pytest.mark.parametrize("line", [1020.0, b"1020"])
def test_a_line_keeps_its_name(flight, soundings, line):
    assert aipwatch.invert(soundings.isel(sounding=[0]).assign(line=line), flight[1], **QUICK).line.item() == "1020"


def test_a_table_is_not_taken_for_the_paths_that_its_columns_name(flight, soundings):
    for table in (soundings, soundings.height_m.to_dataframe()):
        with pytest.raises(TypeError, match="^source: must be a path, not Data"):
            aipwatch.read(table, flight[1])


def test_the_anomalies_of_one_run_are_not_given_for_another(flight, soundings, tmp_path):
    first = aipwatch.invert(soundings.isel(sounding=[0]), flight[1], **QUICK, out=tmp_path)
    second = aipwatch.invert(soundings.isel(sounding=[1]), flight[1], **QUICK)
    for other in (first, second):
        with pytest.raises(ValueError, match="^results: .*joined"):
            aipwatch.anomalies(xr.concat([first, other], "sounding", data_vars="minimal"))
    second.to_netcdf(tmp_path / "second.nc", engine="scipy")
    for function in (aipwatch.anomalies, aipwatch.open_results):
        with pytest.raises(ValueError, match="load_dataset"):
            function(tmp_path / "second.nc")
    with pytest.raises(ValueError, match="no anomalies.json"):
        aipwatch.anomalies(shutil.copy(tmp_path / "results.jsonl", tmp_path / "other.jsonl"))
    for own in (first.isel(sounding=0), tmp_path / "results.jsonl"):
        assert aipwatch.anomalies(own).empty


def test_each_line_of_a_users_dataset_is_a_pass_of_its_own(flight, soundings):
    own = xr.Dataset({"gates": (("sounding", "gate"), soundings.gates.values[:3]), "height_m": 35})
    own = own.assign(line=("sounding", [10, 10, 20]), distance_m=("sounding", [0, 30, 0]))
    for data, passes in [
        (own, [0, 0, 1]),
        (own.drop_vars("line"), [0, 0, 0]),
        (own.drop_vars("distance_m"), [0, 1, 2]),
    ]:
        assert list(aipwatch.invert(data, flight[1], effort=0.005)["pass"].values) == passes
