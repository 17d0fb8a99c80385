"""Stacked soundings as a Dataset, and back."""

from __future__ import annotations

import json
import warnings
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import Paths, Values, as_values, existing_paths
from ._report import reporting
from ._settings import Settings, native_of

if TYPE_CHECKING:
    import xarray as xr

# The variables of an export that say where and how a sounding was flown, by their place in its record.
WHOLE = ("sounding", "samples", "pass")
REQUIRED = ("fiducial", "first_fiducial", "last_fiducial", "distance_m")
OPTIONAL = ("time_s", "easting", "northing", "latitude", "longitude", "height_m", "elevation_m")
READINGS = ("speed_m_per_s", "tilt_deg", "noise_ratio")
# Each with its unit and meaning, and for the receiver the name and the labels of its second dimension.
GEOMETRY: dict[str, tuple[str, str, dict[str, list[str]]]] = {
    "pitch_deg": ("degree", "pitch of the loop, nose up", {}),
    "roll_deg": ("degree", "roll of the loop, right side down", {}),
    "receiver_offset_m": ("m", "place of the receiver from the loop", {"direction": ["forward", "left", "up"]}),
    "receiver_attitude_deg": ("degree", "attitude of the receiver", {"angle": ["pitch", "roll", "yaw"]}),
}
LARGEST = {"latitude": 90.0, "longitude": 360.0} | dict.fromkeys((*WHOLE, "easting", "northing", "distance_m"), 1e9)


def read(source: Paths, settings: Settings, *, progress: bool = True) -> xr.Dataset:
    """Reads and stacks a survey, and runs the acquisition rules on it, as `aipwatch invert` does before it inverts.

    Parameters
    ----------
    source
        A survey file or a flight folder, or several that make one survey.
    settings
        They give the columns, the units and the spacing.
    progress
        Whether work that takes over a second shows a bar.

    Returns
    -------
    xarray.Dataset
        `gates` and `additive_noise` against `sounding` and `gate`, and each sounding's place, height, geometry and
        `flags`. A gate is NaN where it is missing, and its noise is NaN where that of the settings applies.
        Rows that cannot be read are left out, with a warning.
    """
    import xarray as xr

    native, paths = native_of(settings), existing_paths("source", source)
    with TemporaryDirectory() as scratch, reporting("soundings", progress) as report:
        records, gates, noise = native.read(paths, Path(scratch, "soundings.nc"), report)
        exported = xr.load_dataset(Path(scratch, "soundings.nc"), engine="scipy")
    kept = (*WHOLE, *REQUIRED, *OPTIONAL, *READINGS, "line", "flags", "crs", "soundings")
    soundings = exported[[name for name in exported.data_vars if name in kept]].assign_coords(settings.gates.coords)
    soundings.attrs = {name: text for name, text in exported.attrs.items() if name not in ("title", "history")}
    units = settings.gates.additive_noise.units
    for name, values, meaning in [
        ("gates", gates, "stacked gates; an ordinary decay is positive"),
        ("additive_noise", noise, "additive noise, where it is not that of the settings"),
    ]:
        rows = np.frombuffer(values).reshape(len(records), -1)
        soundings[name] = (("sounding", "gate"), rows, {"units": units, "long_name": meaning})
    geometries = [json.loads(record)["station"]["geometry"] or {} for record in records]
    for name, (unit, meaning, axis) in GEOMETRY.items():
        found = [geometry.get(name) for geometry in geometries]
        if any(value is not None for value in found):
            missing = [np.nan] * 3 if axis else np.nan
            rows = np.array([missing if value is None else value for value in found])
            soundings[name] = (("sounding", *axis), rows, {"units": unit, "long_name": meaning})
            soundings = soundings.assign_coords(axis)
    about = {"long_name": "what the acquisition rules found, for `invert`"}
    return soundings.assign_coords(record=("sounding", np.array(records, object), about))


def to_native(soundings: xr.Dataset, settings: Settings) -> tuple[list[str], Values, Values]:
    """The records, gates and noise of a Dataset as it now stands, in flight order."""
    for name in ("gates", "height_m"):
        if name not in soundings.variables:
            raise ValueError(f"source: needs the variable {name}, as `read` gives it")
    for meant in (*OPTIONAL, *GEOMETRY):
        if (name := meant.removesuffix("_m").removesuffix("_deg")) != meant and name in soundings.data_vars:
            warnings.warn(f"source: the variable {name} is not used; the inversion reads {meant}", stacklevel=3)
    table = _Table(_with_axes_in_order(_with_every_gate(soundings, settings)))
    gates, noise = table.numbers("gates", "gate"), table.numbers("additive_noise", "gate")
    if (noise <= 0).any():
        raise ValueError("source: additive_noise must be above 0, or NaN for that of the settings")
    records = _records(table)
    numbers = np.array([record["station"]["sounding"] for record in records])
    if len(set(numbers)) < len(numbers):
        raise ValueError("source: a number of `sounding` repeats; give `read` all files at once, or number them anew")
    order = np.argsort(numbers)
    return [json.dumps(records[row]) for row in order], gates[order].ravel(), noise[order].ravel()


def _with_every_gate(soundings: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Gates that were sliced away become missing ones."""
    own = settings.gates
    if "gate" not in soundings["gates"].dims:
        raise ValueError("source: gates needs the dimension `gate`")
    if "gate" in soundings.indexes:
        labels = soundings.indexes["gate"]
        if not (labels.is_unique and labels.isin(own.indexes["gate"]).all()):
            raise ValueError(f"source: `gate` must hold numbers from 0 to {own.sizes['gate'] - 1}, each once at most")
        _check_gates(soundings, own.sel(gate=labels.values))
        return soundings.reindex(gate=own.indexes["gate"])
    if soundings.sizes["gate"] != own.sizes["gate"]:
        raise ValueError(f"source: has {soundings.sizes['gate']} gates, but the settings have {own.sizes['gate']}")
    _check_gates(soundings, own)
    return soundings


def _check_gates(soundings: xr.Dataset, own: xr.Dataset) -> None:
    """The times do not tell apart the components of one receiver, so the moments are compared too."""
    if not np.allclose(soundings.get("gate_time_s", own.gate_time_s), own.gate_time_s, rtol=1e-6, atol=0):
        raise ValueError("source: its gate_time_s are not those of these settings; read it with them")
    moments = soundings.variables.get("moment", own.moment.variable)
    if moments.dims == ("gate",) and list(map(_text, moments.values)) != list(own.moment.values):
        raise ValueError("source: its `moment` is not that of these settings' gates; keep the numbers of `gate`")


def _with_axes_in_order(soundings: xr.Dataset) -> xr.Dataset:
    """Sorting or merging Datasets can reorder the labels of the receiver's axes."""
    for _, _, axis in GEOMETRY.values():
        for dim, labels in axis.items():
            if dim in soundings.indexes:
                if sorted(map(str, soundings.indexes[dim])) != sorted(labels):
                    raise ValueError(f"source: `{dim}` must hold {', '.join(labels)}")
                soundings = soundings.sel({dim: labels})
    return soundings


def _text(value: object) -> str:
    """A name as a survey file would spell it. `where` turns whole numbers into floats, and files may give bytes."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


class _Table:
    """The variables of a Dataset with one row a sounding, whatever that dimension is now called."""

    def __init__(self, soundings: xr.Dataset) -> None:
        along = [dim for dim in soundings["gates"].dims if dim != "gate"]
        if len(along) > 1 or soundings["gates"].size == 0:
            raise ValueError(f"source: gates needs one row a sounding, but its sizes are {dict(soundings.sizes)}")
        self.variables = soundings.variables
        self.dim = along[0] if along else "sounding"
        self.rows = soundings.sizes[self.dim] if along else 1
        self.widths = {"gate": soundings.sizes["gate"], "direction": 3, "angle": 3}

    def column(self, name: str, *across: str) -> Any:
        sizes = {self.dim: self.rows} | {dim: self.widths[dim] for dim in across}
        if name not in self.variables:
            return np.full(list(sizes.values()), np.nan)
        variable: Any = self.variables[name]
        if not variable.sizes.items() <= sizes.items():
            raise ValueError(f"source: {name} must have the sizes {sizes}, not {dict(variable.sizes)}")
        return variable.set_dims(sizes).values

    def numbers(self, name: str, *across: str) -> Values:
        values = as_values(f"source: {name}", self.column(name, *across))
        if (np.abs(values) > (largest := LARGEST.get(name, 1e30))).any():
            raise ValueError(f"source: {name} must lie between {-largest:g} and {largest:g}")
        return values


def _records(table: _Table) -> list[dict[str, Any]]:
    """Those that `read` left, with the Dataset's values put in."""
    has_records = "record" in table.variables
    try:
        records = [json.loads(text) for text in table.column("record")] if has_records else _bare_records(table)
        stations = [record["station"] for record in records]
    except (TypeError, ValueError, KeyError) as error:
        raise ValueError("source: `record` is not as `read` gave it") from error
    for name in filter(table.variables.__contains__, (*WHOLE, *REQUIRED, *OPTIONAL, *READINGS)):
        values = table.numbers(name)
        if name in WHOLE + REQUIRED and np.isnan(values).any():
            raise ValueError(f"source: {name} has NaN; leave soundings out with `isel`, or `where(..., drop=True)`")
        if name in WHOLE and ((values < 0) | (values % 1 != 0)).any():
            raise ValueError(f"source: {name} must be whole numbers from 0")
        for station, value in zip(stations, (values.astype(int) if name in WHOLE else values).tolist()):
            (station["readings"] if name in READINGS else station)[name] = None if value != value else value
    if "line" in table.variables:
        for station, line in zip(stations, table.column("line")):
            station["line"] = _text(line)
    if "flags" in table.variables:
        for record, flags in zip(records, table.column("flags")):
            _keep_flags(record, _text(flags))
    _put_geometry(table, stations)
    return records


def _bare_records(table: _Table) -> list[dict[str, Any]]:
    """For a Dataset that the user has built. Neighbours need distances, and the same line."""
    lines = [_text(line) for line in table.column("line")] if "distance_m" in table.variables else range(table.rows)
    passes = np.cumsum([False, *(one != other for one, other in pairwise(lines))]).tolist()

    def station(row: int) -> dict[str, Any]:
        own = {"sounding": row, "line": "1", "samples": 1, "pass": passes[row], "readings": {}}
        return dict.fromkeys(REQUIRED, row) | own | {"distance_m": 0.0}

    return [{"station": station(row), "findings": []} for row in range(table.rows)]


def _keep_flags(record: dict[str, Any], flags: str) -> None:
    names = set(flags.split("+")) - {""}
    if added := names - {finding["flag"] for finding in record["findings"]}:
        raise ValueError(f"source: flags may be taken away but not added, as {'+'.join(sorted(added))} was")
    record["findings"] = [finding for finding in record["findings"] if finding["flag"] in names]


def _put_geometry(table: _Table, stations: list[dict[str, Any]]) -> None:
    """What is NaN or absent is level, or in its nominal place."""
    for station in stations:
        station["geometry"] = None
    for name, (_, _, axis) in GEOMETRY.items():
        values = table.numbers(name, *axis)
        is_known = ~np.isnan(values.reshape(table.rows, -1))
        if (is_known.any(axis=1) != is_known.all(axis=1)).any():
            raise ValueError(f"source: {name} needs all three of a sounding's values, or none")
        for row in np.flatnonzero(is_known[:, 0]):
            stations[row]["geometry"] = (stations[row]["geometry"] or {}) | {name: values[row].tolist()}
