"""Shows the progress and the warnings of work that runs in Rust."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[int, int | None, list[str]], None]

QUIET_S = 1.0


def warn(_done: int, _total: int | None, messages: list[str], stacklevel: int = 3) -> None:
    """Lays each warning at the user's own line."""
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=stacklevel)


@contextmanager
def reporting(unit: str, progress: bool) -> Iterator[Report]:
    """Gives a function that moves a bar and issues warnings. Quick work shows no bar."""
    # Imported here, so that the command starts without it.
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", delay=QUIET_S, leave=False, disable=not progress, miniters=0, smoothing=0) as bar:

        def report(done: int, total: int | None, messages: list[str]) -> None:
            bar.total = total
            bar.update(done - bar.n)
            warn(done, total, messages, stacklevel=4)

        yield report
