"""extrap.h in ctypes. A test holds the two equal."""
from __future__ import annotations

import ctypes
import functools
from ctypes import POINTER, c_char, c_char_p, c_double, c_float, c_int, c_int64, c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import Error, InputError

SONAME = "libextrap.so.1"

E_ARGUMENT, E_FRAME = -1, -10
STATUS_BAD_REQUEST = 4
OWN_COMB_OFFSET, APPLY_MENDS = 0x8, 0x40
CUT_SHORT, FALLBACK, TRACKED, NETWORK_FAILED = 0x1, 0x2, 0x4, 0x8

PATH = np.dtype([("delay_s", "f8"), ("azimuth_rad", "f8"), ("zenith_rad", "f8"), ("power", "f8"), ("gain", "c8", 2)])


def _each(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Band(ctypes.Structure):
    _fields_ = [
        *_each(c_uint32, "tones format port_stride tone_stride bytes reserved"),
        *_each(c_double, "start_hz spacing_hz"),
    ]


class Sized(ctypes.Structure):
    """A struct that starts with its own size."""

    def __init__(self, **fields: object) -> None:
        super().__init__(size=ctypes.sizeof(self), **fields)


class Info(Sized):
    _fields_ = [
        *_each(c_uint32, "size ports columns rows polarizations max_paths channels slots"),
        *_each(c_size_t, "uplink_samples downlink_samples"),
        *_each(Band, "uplink downlink"),
        *_each(c_uint32, "ue_ports uplink_ue_port_bytes downlink_ue_port_bytes"),
        *_each(c_uint32, "comb comb_offset groups group_tones reserved"),
    ]


class Request(Sized):
    _fields_ = [
        *_each(c_uint32, "size flags"),
        ("tag", c_uint64),
        *_each(c_int64, "deadline_ns budget_ns"),
        ("noise_power", c_double),
        *_each(c_uint32, "user_id reserved"),
        ("time_ns", c_int64),
        *_each(c_uint32, "ue_ports first_tone tones comb_offset"),
    ]


class Result(Sized):
    _fields_ = [
        *_each(c_uint32, "size status"),
        ("tag", c_uint64),
        *_each(c_uint32, "flags path_count"),
        *_each(c_float, "snr_db predicted_nmse_db scale"),
        ("worker", c_uint32),
        ("noise_power", c_double),
        *_each(c_int64, "submit_ns start_ns finish_ns convert_ns extract_ns infer_ns synthesize_ns"),
        ("interference_power", c_double),
        ("cpu_ns", c_int64),
        *_each(c_uint32, "ue_ports cause"),
    ]


class Faults(Sized):
    _fields_ = [*_each(c_uint32, "size reserved"), ("count", c_uint64), *_each(c_char * 1024, "first latest")]


_ARRAY = [c_void_p, c_size_t]
_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "extrap_create": (c_int, [c_char_p, POINTER(c_void_p)]),
    "extrap_attach": (c_int, [c_char_p, POINTER(c_void_p)]),
    "extrap_destroy": (None, [c_void_p]),
    "extrap_get_info": (c_int, [c_void_p, POINTER(Info)]),
    "extrap_get_faults": (c_int, [c_void_p, POINTER(Faults)]),
    "extrap_process_groups_cf32": (c_int, [c_void_p, POINTER(Request), *_ARRAY * 4, POINTER(Result)]),
    "extrap_forget_user": (c_int, [c_void_p, c_uint32]),
    "extrap_last_error": (c_char_p, []),
    "extrap_status_name": (c_char_p, [c_uint32]),
}


@functools.lru_cache(maxsize=None)
def library() -> ctypes.CDLL:
    """Loads the library inside the wheel, or else the one that the system's loader finds."""
    bundled = Path(__file__).with_name(SONAME)
    try:
        loaded = ctypes.CDLL(str(bundled) if bundled.exists() else SONAME)
    except OSError as error:
        raise Error(f"{error}: install extrap's wheel, or add the library's folder to LD_LIBRARY_PATH") from error
    for name, (result, arguments) in _FUNCTIONS.items():
        try:
            function = getattr(loaded, name)
        except AttributeError as error:
            raise Error(f"{error}: the library is older than this package") from error
        function.restype, function.argtypes = result, arguments
    return loaded


def last_error() -> str:
    message: bytes = library().extrap_last_error()
    return message.decode(errors="replace")


def status_name(status: int) -> str:
    name: bytes = library().extrap_status_name(status)
    return name.decode()


def check(code: int) -> None:
    if code:
        raise (InputError if code == E_ARGUMENT else Error)(last_error(), code)
