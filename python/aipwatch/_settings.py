"""The settings file."""

from __future__ import annotations

import json
import tomllib
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arguments import PathLike, existing_path
from ._report import warn

# xarray takes a second to import, so it is imported where it is used, and the command starts without it.
if TYPE_CHECKING:
    import xarray as xr


class Settings:
    """The system, the columns of its files, the prior and the limits.

    Parameters
    ----------
    path
        A settings file, or a folder of `run` or `invert`, which keeps the settings that made it.

    Raises
    ------
    ValueError
        With the file, line and key of every fault.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = existing_path("path", path)
        self._native = _native.Settings(self._path, warn)

    @cached_property
    def _gates(self) -> list[Any]:
        return list(json.loads(self._native.gates_json()))

    # A pickle holds the settings themselves, since their file may have changed or be on another machine.
    def __getstate__(self) -> tuple[str, str]:
        return str(self._path), self._native.to_toml()

    def __setstate__(self, state: tuple[str, str]) -> None:
        self._path = Path(state[0])
        with TemporaryDirectory() as scratch:
            copy = Path(scratch, "settings.toml")
            copy.write_text(state[1], encoding="utf-8")
            # The original has given its warnings.
            self._native = _native.Settings(copy, lambda *_: None)

    def __repr__(self) -> str:
        return f"aipwatch.Settings({str(self._path)!r})"

    def to_dict(self) -> dict[str, Any]:
        """A copy of the settings by section and key, with the defaults filled in and any system file written out."""
        return tomllib.loads(self._native.to_toml())

    @property
    def gates(self) -> xr.Dataset:
        """The `moment`, `unit`, `open_s`, `close_s`, `gate_time_s` and `additive_noise` of each gate, in order."""
        import xarray as xr

        moment, unit, open_s, close_s, noise = map(np.array, zip(*self._gates))
        middle = {"units": "s", "long_name": "middle of the gate, on the waveform's clock"}
        return xr.Dataset(
            {
                "open_s": ("gate", open_s, {"units": "s"}),
                "close_s": ("gate", close_s, {"units": "s"}),
                "unit": ("gate", unit),
                "additive_noise": ("gate", noise, {"units": " and ".join(dict.fromkeys(unit))}),
            },
            coords={
                "gate": np.arange(len(moment)),
                "moment": ("gate", moment),
                "gate_time_s": ("gate", (open_s + close_s) / 2, middle),
            },
        )


def native_of(settings: Settings) -> _native.Settings:
    if not isinstance(settings, Settings):
        raise TypeError(f"settings: must be an aipwatch.Settings, not {type(settings).__name__}")
    return settings._native
