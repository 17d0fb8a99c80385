"""Bayesian detection of induced polarisation in airborne electromagnetic surveys.

The functions are named as the commands are, take the names of the settings file, and give the commands' numbers.
"""

from ._forward import forward
from ._native import __version__
from ._results import anomalies, invert, open_results
from ._settings import Settings
from ._soundings import read

__all__ = ["Settings", "__version__", "anomalies", "forward", "invert", "open_results", "read"]
