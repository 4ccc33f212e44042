"""Checks the caller's frames and request fields. ctypes would wrap or cut a bad number in silence."""
from __future__ import annotations

from typing import Any, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._errors import InputError
from ._results import Info

_WHOLE_NUMBER_BITS = {
    "user_id": 32, "first_tone": 32, "tones": 32, "comb_offset": 32, "ue_ports": 32, "time_ns": 63, "budget_ns": 63,
}


def _numbers(name: str, value: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is no array: {error}") from error
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} is of type {array.dtype}, expected {'complex' if 'c' in kinds else 'real'} numbers")
    return array


def column(name: str, value: ArrayLike, frames: int) -> list[Any]:
    """Returns a request field's value for each frame."""
    array = _numbers(name, value, "iuf")
    if array.shape not in ((), (frames,)):
        raise InputError(f"{name} has the shape {array.shape}, expected one value, or one for each of {frames} frames")
    values: list[Any] = np.broadcast_to(array, frames).tolist()
    if name not in _WHOLE_NUMBER_BITS:
        return values
    end = 2 ** _WHOLE_NUMBER_BITS[name]
    for number in values:
        if not 0 <= number < end or number != int(number):
            raise InputError(f"{name} holds {number}, expected a whole number from 0 to {end - 1}")
    return [int(number) for number in values]


def as_batch(uplink: ArrayLike, ue_ports: ArrayLike | None, info: Info) -> tuple[NDArray[Any], tuple[int, ...], bool]:
    """Returns [frames, UE ports, ports, tones], the caller's axes before the ports, and whether it gave one frame."""
    array = _numbers("uplink", uplink, "iufc")
    frame, leading = (info.ports, info.uplink.tones), array.shape[:-2]
    if array.shape[-2:] != frame or array.ndim > 4:
        raise InputError(f"uplink has the shape {array.shape}, expected {frame} for the configured ports and tones, "
                         "after optional axes of frames and of UE ports")
    if array.ndim == 4:
        if leading[1] == 0:
            raise InputError(f"uplink has the shape {array.shape}, expected at least one UE port")
        return array, leading, False
    if array.ndim == 3 and (ue_ports is None or np.ndim(ue_ports) > 0 or ue_ports != len(array)):
        return array[:, np.newaxis], leading, False
    return array.reshape(1, *(leading or (1,)), *frame), leading, True


def requests(fields: Mapping[str, ArrayLike | None], frames: int, ue_axis: int) -> list[_abi.Request]:
    columns = {name: column(name, value, frames) for name, value in fields.items() if value is not None}
    for count in columns.setdefault("ue_ports", [ue_axis] * frames):
        if not 1 <= count <= ue_axis:
            raise InputError(f"ue_ports holds {count}, but each frame of the uplink has {ue_axis}")
    flags = _abi.APPLY_MENDS | (_abi.OWN_COMB_OFFSET if "comb_offset" in columns else 0)
    return [_abi.Request(flags=flags, **dict(zip(columns, row))) for row in zip(*columns.values())]
