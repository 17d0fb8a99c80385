from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Report: TypeAlias = Callable[[int, int | None, list[str]], None]
_Values: TypeAlias = NDArray[np.float64]

__version__: str

class Settings:
    def __init__(self, path: Path, report: _Report) -> None: ...
    def to_toml(self) -> str: ...
    def gates_json(self) -> str: ...
    def load_operator(self, report: _Report) -> None: ...
    def forward(
        self, layout: tuple[int, int, bool, bool], rows: _Values, poses: _Values, out: NDArray[np.float32], /
    ) -> None: ...
    def read(self, paths: list[Path], netcdf: Path, report: _Report) -> tuple[list[str], bytearray, bytearray]: ...
    def invert(
        self,
        source: list[Path] | tuple[list[str], _Values, _Values],
        work: list[str],
        out: Path,
        overwrite: bool,
        report: _Report,
    ) -> None: ...

def export(arguments: list[str], report: _Report) -> None: ...
def main(program: str, arguments: list[str]) -> int: ...
