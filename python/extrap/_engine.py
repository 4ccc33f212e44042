"""An engine in this process, or a sidecar's."""
from __future__ import annotations

import ctypes
import dataclasses
import os
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi, _requests
from ._errors import InputError
from ._handle import Handle
from ._results import Band, Faults, Info, Prediction

_Self = TypeVar("_Self", bound="Client")


class Client:
    """What `Engine` and `attach` give. Any number of threads may use one at once."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        raw = _abi.Info()
        with handle.use() as extrap:
            _abi.check(_abi.library().extrap_get_info(extrap, raw))
        values = {field.name: getattr(raw, field.name) for field in dataclasses.fields(Info)}
        for name in "uplink", "downlink":
            values[name] = Band(values[name].start_hz, values[name].spacing_hz, values[name].tones)
        self.info = Info(**values)

    def predict(
        self,
        uplink: ArrayLike,
        *,
        user_id: ArrayLike | None = None,
        time_ns: ArrayLike | None = None,
        first_tone: ArrayLike | None = None,
        tones: ArrayLike | None = None,
        comb_offset: ArrayLike | None = None,
        noise_power: ArrayLike | None = None,
        ue_ports: ArrayLike | None = None,
        budget_ns: ArrayLike | None = None,
    ) -> Prediction:
        """Predicts one frame, or a batch in order.

        `uplink` is [ports, tones], [frames, ports, tones] or [frames, UE ports, ports, tones]. With `ue_ports=N`,
        [N, ports, tones] is one frame. Each other argument is one value, or one for each frame:

        user_id, time_ns: with both above 0, the user's earlier soundings inform this one.
        first_tone, tones: the sounded range; with no `tones` it runs to the end. Samples outside it may be NaN.
        comb_offset: in place of the configuration's.
        noise_power: of one sample; left out or 0, it is estimated.
        ue_ports: how many of the UE ports were sounded. The downlink of the others is zero.
        budget_ns: the most compute time.

        A frame that cannot be used has a status other than "ok". An impossible request raises InputError.
        """
        frames, leading, single = _requests.as_batch(uplink, ue_ports, self.info)
        count, ue_axis = frames.shape[:2]
        fields = dict(user_id=user_id, time_ns=time_ns, first_tone=first_tone, tones=tones, comb_offset=comb_offset,
                      noise_power=noise_power, ue_ports=ue_ports, budget_ns=budget_ns)
        requests = _requests.requests(fields, count, ue_axis)
        downlink = np.zeros((count, ue_axis, self.info.ports, self.info.downlink.tones), np.complex64)
        groups = np.zeros((count, self.info.groups), np.float32)
        results, paths = [], []
        with self._handle.use() as extrap:
            for index, request in enumerate(requests):
                sounded = np.s_[index, :request.ue_ports]
                result, found = self._process(extrap, request, frames[sounded], downlink[sounded], groups[index])
                if result.status == _abi.STATUS_BAD_REQUEST:
                    raise InputError(("" if single else f"frame {index}: ") + _abi.last_error(), _abi.E_FRAME)
                results.append(result)
                paths.append(found)
        columns = _columns(results)
        downlink = downlink.reshape(leading + downlink.shape[2:])
        if single:
            scalars = {name: values[0].item() for name, values in columns.items()}
            return Prediction(downlink=downlink, group_nmse_db=groups[0], paths=paths[0], **scalars)
        return Prediction(downlink=downlink, group_nmse_db=groups, paths=paths, **columns)

    def _process(
        self,
        extrap: ctypes.c_void_p,
        request: _abi.Request,
        uplink: NDArray[Any],
        downlink: NDArray[np.complex64],
        groups: NDArray[np.float32],
    ) -> tuple[_abi.Result, NDArray[Any]]:
        result, paths = _abi.Result(), np.zeros(self.info.max_paths, _abi.PATH)
        arrays: list[NDArray[Any]] = [np.ascontiguousarray(uplink, np.complex64), downlink, paths, groups]
        arguments = [part for array in arrays for part in (array.ctypes.data, array.size)]
        code = _abi.library().extrap_process_groups_cf32(extrap, request, *arguments, result)
        if code != _abi.E_FRAME:
            _abi.check(code)
        return result, paths[:result.path_count].copy().view(np.recarray)

    def forget(self, user_id: int) -> None:
        """Drops what earlier soundings showed of a user."""
        [checked] = _requests.column("user_id", user_id, 1)
        with self._handle.use() as extrap:
            _abi.check(_abi.library().extrap_forget_user(extrap, checked))

    def faults(self) -> Faults:
        """Says why inference or a frame failed."""
        raw = _abi.Faults()
        with self._handle.use() as extrap:
            _abi.check(_abi.library().extrap_get_faults(extrap, raw))
        return Faults(raw.count, raw.first.decode(errors="replace"), raw.latest.decode(errors="replace"))

    def close(self) -> None:
        """Waits for calls in other threads, then stops the engine or leaves the sidecar."""
        self._handle.close()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Engine(Client):
    """An engine in this process, from a TOML file's path or, with None, the defaults."""

    def __init__(self, config: str | os.PathLike[str] | None = None) -> None:
        super().__init__(Handle("extrap_create", config))


def attach(name: str | None = None) -> Client:
    """Attaches to the sidecar (`extrap serve`) whose sidecar.name is given; None means "extrap"."""
    return Client(Handle("extrap_attach", name))


def _columns(results: list[_abi.Result]) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {"status": np.array([_abi.status_name(r.status) for r in results], str)}
    for name in "predicted_nmse_db", "snr_db", "noise_power", "interference_power":
        columns[name] = np.array([getattr(r, name) for r in results], float)
    for name in "cut_short", "fallback", "tracked", "network_failed":
        columns[name] = np.array([r.flags & getattr(_abi, name.upper()) for r in results], bool)
    return columns
