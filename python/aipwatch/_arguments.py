"""Turns arguments into paths and arrays. Every error starts with the argument's name."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]
Values: TypeAlias = NDArray[np.float64]


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name}: must be a path, not {type(path).__name__}")
    return Path(path)


def existing_path(name: str, path: object) -> Path:
    found = as_path(name, path)
    if not found.exists():
        raise FileNotFoundError(errno.ENOENT, f"{name}: no such file or folder", str(found))
    return found


def existing_paths(name: str, paths: Paths) -> list[Path]:
    # A table would iterate over the names of its columns.
    is_one = isinstance(paths, str | bytes) or hasattr(paths, "columns") or hasattr(paths, "data_vars")
    if is_one or not isinstance(paths, Iterable):
        return [existing_path(name, paths)]
    return [existing_path(name, path) for path in paths]


def as_values(name: str, values: ArrayLike) -> Values:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name}: its rows must all have the same length") from error
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name}: must be real numbers, not {array.dtype}")
    numbers = array.astype(np.float64, copy=False)
    return np.where(values.mask, np.nan, numbers) if isinstance(values, np.ma.MaskedArray) else numbers
