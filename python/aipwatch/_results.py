"""Inversion, and its results as the Dataset that `aipwatch export --out FILE.nc` writes."""

from __future__ import annotations

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Literal

from . import _native
from ._arguments import PathLike, Paths, as_path, existing_path, existing_paths
from ._report import reporting, warn
from ._settings import Settings, native_of
from ._soundings import to_native

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

RESULTS = "results.jsonl"
ANOMALIES = "anomalies.json"
ANOMALIES_VERSION = 1
ANOMALY_COLUMNS = ["number", "kind", "priority", "easting", "northing", "lines", "crossings"]


def invert(
    source: xr.Dataset | Paths,
    settings: Settings,
    *,
    effort: float | Literal["auto"] = 1.0,
    seed: int = 1,
    threads: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Inverts every sounding and gives it a verdict, as `aipwatch invert` does. Ctrl-C stops it.

    Parameters
    ----------
    source
        A Dataset from `read`, which may have been sliced or edited, or what `read` takes.
    settings
        They give the system, the prior and the limits.
    effort
        The work for each sounding. 1 is up to about 2 CPU seconds, and the error falls as it rises. "auto" spends
        little, and more only where a flag or convergence depends on it.
    seed
        Each sounding's own seed is derived from this and from its number.
    threads
        By default one for each core. The results do not depend on it.
    out
        A folder in which to keep the results, for `open_results` and the commands. The same call goes on from there
        after an interruption.
    overwrite
        Whether to replace what another run has left in `out`.
    progress
        Whether work that takes over a second shows a bar.

    Returns
    -------
    xarray.Dataset
        As from `open_results`, in flight order.
    """
    import xarray as xr

    native = native_of(settings)
    given = to_native(source, settings) if isinstance(source, xr.Dataset) else existing_paths("source", source)
    work = [f"--effort={effort}", f"--seed={seed}", *([] if threads is None else [f"--threads={threads}"])]
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) if out is None else as_path("out", out)
        with reporting("soundings", progress) as report:
            native.invert(given, work, folder, bool(overwrite), report)
        return open_results(folder)


def open_results(path: PathLike, *, utm_zone: str | None = None) -> xr.Dataset:
    """Loads stored results: the Dataset that `aipwatch export --out FILE.nc` writes.

    Parameters
    ----------
    path
        A flight folder, a folder of `invert`, or a results.jsonl.
    utm_zone
        The zone of the eastings and northings, such as "54 south", for results without latitude and longitude.

    Returns
    -------
    xarray.Dataset
        Evidence, conductance, `verdict` and `flags` against `sounding`, and profiles against `depth` as well. Each
        variable has its `units` and `long_name`.
    """
    import xarray as xr

    results = _stored_results("path", path)
    zone = [] if utm_zone is None else [f"--utm-zone={utm_zone}"]
    with TemporaryDirectory() as scratch:
        netcdf = Path(scratch, "results.nc")
        _native.export([f"--out={netcdf}", *zone, "--", str(results)], warn)
        dataset = xr.load_dataset(netcdf, engine="scipy")
    # It would name the file that has just gone.
    dataset.encoding = {}
    return dataset


def anomalies(results: xr.Dataset | PathLike) -> pd.DataFrame:
    """The anomalies of a run, one a row. Slicing the results does not shorten the table.

    Parameters
    ----------
    results
        A Dataset from `invert`, `open_results` or a netCDF file of either, or what `open_results` takes.

    Returns
    -------
    pandas.DataFrame
        The fields of anomalies.json, and the `lines` that cross each anomaly. A plate's figures are in columns such as
        `plate_depth_m_p50`, which are there only if there is a plate.

    Raises
    ------
    ValueError
        If the results have no list of anomalies. An empty table means that the run listed none.
    """
    import pandas as pd
    import xarray as xr

    if isinstance(results, xr.Dataset):
        if (text := results.attrs.get("anomalies")) is None:
            raise ValueError(
                f"results: has no list of anomalies. Its folder had no {ANOMALIES}, or the list was lost in a "
                "calculation; give the Dataset as `invert` returned it, or its folder"
            )
        numbers = pd.Index(results["sounding"].values.ravel() if "sounding" in results.variables else [])
        ranges = (map(int, ends.split("-")) for ends in results.attrs["anomalies_soundings"].split())
        covered = [number for first, last in ranges for number in range(first, last + 1)]
        if not numbers.isin(covered).all() or len(numbers) > len(covered):
            raise ValueError(
                "results: has soundings that its list of anomalies does not cover, as when runs are joined; give "
                "each run by itself, or invert them together"
            )
    elif stored := _anomalies_of(_stored_results("results", results)):
        text = stored.read_bytes()
    else:
        raise ValueError(
            f"results: {results} has no {ANOMALIES}, as in an unfinished run or one of release 0.1.0; invert again"
        )
    try:
        listed = json.loads(text)
        if listed["version"] != ANOMALIES_VERSION:
            raise ValueError(f"its version {listed['version']} needs a newer aipwatch")
        rows = [
            row | {"lines": list(dict.fromkeys(at["line"] for at in row["crossings"]))} for row in listed["anomalies"]
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"results: cannot read {ANOMALIES}: {error}") from error
    table = pd.json_normalize(rows, sep="_").drop(columns="plate", errors="ignore")
    return table.reindex(columns=list(dict.fromkeys([*ANOMALY_COLUMNS, *table.columns])))


def _stored_results(name: str, path: object) -> Path:
    found = existing_path(name, path)
    if found.is_file() and found.suffix == ".nc":
        raise ValueError(
            f"{name}: {found} is an export; open it with `xarray.load_dataset`, or give the folder of the run"
        )
    return found


def _anomalies_of(results: Path) -> Path | None:
    """A folder's list belongs to its own results, and not to other files that were put there."""
    folder = results.parent if results.name == RESULTS and results.is_file() else results
    return folder / ANOMALIES if (folder / ANOMALIES).is_file() else None
