"""The gates of layered earths."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Literal, TypeAlias, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Values, as_values
from ._report import reporting, warn
from ._settings import Settings, native_of

Gates: TypeAlias = NDArray[np.float32]

# A block is the work between two looks at Ctrl-C: some tens of milliseconds.
LAYERS_IN_A_BLOCK = 40_000
# Preparing the kernel for another height costs about as much as this many layers.
LAYERS_IN_A_POSE = 50
MOST_THREADS = 1024
# 16 GB.
MOST_VALUES = 4_000_000_000
SEA_WATER_S_PER_M = 5.0
DISPERSION = ("chargeability", "time_constant_s", "frequency_exponent")


class Arguments(TypedDict, total=False):
    height_m: ArrayLike
    conductivity_s_per_m: ArrayLike
    thickness_m: ArrayLike
    chargeability: ArrayLike | None
    time_constant_s: ArrayLike | None
    frequency_exponent: ArrayLike | None
    pitch_deg: ArrayLike
    roll_deg: ArrayLike
    receiver_offset_m: ArrayLike | None
    receiver_attitude_deg: ArrayLike | None
    threads: int | None
    progress: bool


@overload
def forward(settings: Settings, *, derivatives: Literal[False] = False, **arguments: Unpack[Arguments]) -> Gates: ...
@overload
def forward(
    settings: Settings, *, derivatives: Literal[True], **arguments: Unpack[Arguments]
) -> tuple[Gates, dict[str, Gates]]: ...
def forward(  # type: ignore[misc]  # The overloads name the same arguments through `Arguments`.
    settings: Settings,
    *,
    height_m: ArrayLike,
    conductivity_s_per_m: ArrayLike,
    thickness_m: ArrayLike = (),
    chargeability: ArrayLike | None = None,
    time_constant_s: ArrayLike | None = None,
    frequency_exponent: ArrayLike | None = None,
    pitch_deg: ArrayLike = 0.0,
    roll_deg: ArrayLike = 0.0,
    receiver_offset_m: ArrayLike | None = None,
    receiver_attitude_deg: ArrayLike | None = None,
    derivatives: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Gates | tuple[Gates, dict[str, Gates]]:
    """The gates of layered earths, from the kernel that the sampler uses.

    Arrays have one row an earth. An argument that is given once holds for all earths, by NumPy's broadcasting.

    Parameters
    ----------
    settings
        They give the system.
    height_m
        Of the loop's centre above the ground. One height for all earths is much faster than one for each.
    conductivity_s_per_m
        At infinite frequency. The last axis runs down through 1 to 200 layers.
    thickness_m
        Of every layer but the last.
    chargeability, time_constant_s, frequency_exponent
        The Cole-Cole model, σ(ω) = σ∞ (1 − m / (1 + (iωτ)^c)). Give all three or none. There is a chargeability
        for each layer, and one time constant and one exponent for each earth.
    pitch_deg, roll_deg
        Of the loop: nose up, and right side down.
    receiver_offset_m, receiver_attitude_deg
        Forward, left and up from the loop, and pitch, roll and yaw, where they are not the system's own.
    derivatives
        Whether to give the derivatives by the ground's arguments too. They are central differences.
    threads
        By default one for each core.
    progress
        Whether work that takes over a second shows a bar.

    Returns
    -------
    gates
        Of shape (earths, gates) and in single precision, in the order and the units of `settings.gates`.
    derivatives
        Only if asked for. For each argument of the ground, by its name, an array of shape (earths, gates, layers),
        or (earths, gates) for the time constant and the exponent.
    """
    native = native_of(settings)
    ground = _ground(conductivity_s_per_m, thickness_m, (chargeability, time_constant_s, frequency_exponent))
    pose = _pose(height_m, pitch_deg, roll_deg, receiver_offset_m, receiver_attitude_deg)
    _refuse_columns(ground | pose)
    shape = _common_shape(ground | pose)
    count, layers = math.prod(shape), ground["conductivity_s_per_m"].shape[-1]
    sets = 1 + sum(values.shape[-1] for values in ground.values()) if derivatives else 1
    if count * sets * len(settings._gates) > MOST_VALUES:
        raise ValueError(f"conductivity_s_per_m: {count} earths would give over {MOST_VALUES} values; give fewer")
    has_one_pose = all(values.size == values.shape[-1] for values in pose.values())
    rows = [_as_rows(values, shape) for values in ground.values()]
    poses = [values.reshape(1, -1) if has_one_pose else _as_rows(values, shape) for values in pose.values()]
    out = np.empty((count, sets, len(settings._gates)), np.float32)
    block: int = max(1, LAYERS_IN_A_BLOCK // ((2 * sets - 1) * layers + (0 if has_one_pose else LAYERS_IN_A_POSE)))

    def compute(first: int) -> int:
        part = slice(first, first + block)
        own_poses = _joined(poses, slice(None) if has_one_pose else part)
        layout = (first, layers, "chargeability" in ground, bool(derivatives))
        native.forward(layout, _joined(rows, part), own_poses, out[part])
        return min(first + block, count)

    firsts, threads = range(0, count, block), _threads(threads)
    native.load_operator(warn)
    if len(firsts) == 1:
        compute(0)
    else:
        with reporting("earths", progress) as report:
            for done in _in_threads(compute, firsts, threads):
                report(done, count, [])
    for message in _likely_slips(ground):
        warnings.warn(message, UserWarning, stacklevel=2)
    out = out.reshape(*shape, *out.shape[1:])
    return (out[..., 0, :], _by_argument(out[..., 1:, :], ground)) if derivatives else out[..., 0, :]


def _in_threads(work: Callable[[int], int], items: range, threads: int) -> Iterator[int]:
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (isinstance(threads, Integral) and 1 <= threads <= MOST_THREADS):
        raise ValueError(f"threads: must be a whole number from 1 to {MOST_THREADS}")
    return int(threads)


def _ground(
    conductivity: ArrayLike, thickness: ArrayLike, dispersion: tuple[ArrayLike | None, ...]
) -> dict[str, Values]:
    """Each argument with a last axis for its values of one earth, in the order of the kernel's rows."""
    ground = {"conductivity_s_per_m": np.atleast_1d(as_values("conductivity_s_per_m", conductivity))}
    layers = ground["conductivity_s_per_m"].shape[-1]
    if layers == 0:
        raise ValueError("conductivity_s_per_m: needs at least one layer")
    ground["thickness_m"] = _with_last_axis("thickness_m", thickness, layers - 1, "one fewer than the layers")
    if any(values is not None for values in dispersion):
        for name, values in zip(DISPERSION, dispersion):
            if values is None:
                raise ValueError(f"{name}: is missing; give all of {', '.join(DISPERSION)} or none")
            is_layered = name == "chargeability"
            ground[name] = _with_last_axis(name, values, layers, "one a layer") if is_layered else _single(name, values)
    return ground


def _pose(
    height_m: ArrayLike, pitch: ArrayLike, roll: ArrayLike, offset: ArrayLike | None, attitude: ArrayLike | None
) -> dict[str, Values]:
    """Likewise. NaN stands for the system's own value."""
    singles = {"height_m": height_m, "pitch_deg": pitch, "roll_deg": roll}
    triples = {"receiver_offset_m": offset, "receiver_attitude_deg": attitude}
    given = {name: _single(name, values) for name, values in singles.items()}
    given |= {name: _with_last_axis(name, it, 3, "one an axis") for name, it in triples.items() if it is not None}
    for name, values in given.items():
        if not np.isfinite(values).all():
            raise ValueError(f"{name}: must be finite")
    return {name: given.get(name, np.full(3, np.nan)) for name in (*singles, *triples)}


def _single(name: str, values: ArrayLike) -> Values:
    return as_values(name, values)[..., np.newaxis]


def _with_last_axis(name: str, values: ArrayLike, length: int, why: str) -> Values:
    array = np.atleast_1d(as_values(name, values))
    if array.shape[-1] != length:
        raise ValueError(f"{name}: its last axis needs {length} values, {why}, but its shape is {array.shape}")
    return array


def _refuse_columns(arguments: dict[str, Values]) -> None:
    """Broadcasting would pair each row of such a column with every earth, and not with its own."""
    shapes = {name: values.shape[:-1] for name, values in arguments.items()}
    for name, shape in shapes.items():
        if len(shape) == 2 and shape[0] > 1 and shape[1] == 1 and shape[:1] in shapes.values():
            count = shape[0]
            raise ValueError(
                f"{name}: is for earths of shape {shape}, but others are for {shape[:1]}. Drop its extra axis, or "
                f"to get all {count} × {count} pairs, give the others a first axis of length 1"
            )


def _likely_slips(ground: dict[str, Values]) -> Iterator[str]:
    """What is valid, but seldom meant."""
    conductivity = ground["conductivity_s_per_m"]
    if 2 * np.count_nonzero(conductivity > SEA_WATER_S_PER_M) > conductivity.size:
        yield "conductivity_s_per_m: most values are above that of sea water; if they are resistivities, give 1 / them"
    layers = conductivity.shape[-1]
    for name in DISPERSION[1:]:
        if name in ground and ground[name].shape[:-1] == (layers,) and np.ptp(ground[name]) > 0:
            yield f"{name}: all layers share one value, so these {layers} values are for {layers} earths"


def _common_shape(arguments: dict[str, Values]) -> tuple[int, ...]:
    shape: tuple[int, ...] = ()
    for name, values in arguments.items():
        try:
            shape = np.broadcast_shapes(shape, values.shape[:-1])
        except ValueError:
            raise ValueError(
                f"{name}: is for earths of shape {values.shape[:-1]}, but others are for {shape}"
            ) from None
    return shape


def _as_rows(values: Values, shape: tuple[int, ...]) -> Values:
    return np.broadcast_to(values, (*shape, values.shape[-1])).reshape(math.prod(shape), values.shape[-1])


def _joined(columns: list[Values], part: slice) -> Values:
    return np.concatenate([values[part] for values in columns], axis=1)


def _by_argument(slopes: Gates, ground: dict[str, Values]) -> dict[str, Gates]:
    ends = np.cumsum([values.shape[-1] for values in ground.values()])
    parts = dict(zip(ground, np.split(np.swapaxes(slopes, -1, -2), ends[:-1], axis=-1)))
    return {name: part[..., 0] if name in DISPERSION[1:] else part for name, part in parts.items()}
