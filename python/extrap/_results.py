"""What an engine says of itself and of frames."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Band:
    """Evenly spaced tones."""

    start_hz: float
    spacing_hz: float
    tones: int

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return self.start_hz + self.spacing_hz * np.arange(self.tones, dtype=np.float64)


@dataclass(frozen=True)
class Info:
    """What the engine was configured with. A port is (polarization * columns + column) * rows + row."""

    ports: int
    columns: int
    rows: int
    polarizations: int
    ue_ports: int  # the most in a frame
    comb: int
    comb_offset: int
    max_paths: int
    groups: int  # of downlink tones, each with a predicted NMSE
    group_tones: int  # the last group may have fewer
    uplink: Band
    downlink: Band


@dataclass(frozen=True)
class Faults:
    """The engine's inference errors and panics since it started."""

    count: int
    first: str
    latest: str


@dataclass(frozen=True, eq=False)
class Prediction:
    """The answer to one frame, with the types noted here, or to a batch.

    For a batch, each field has a first axis of frames: `paths` is a list, and the others are arrays.
    """

    downlink: NDArray[np.complex64]  # the uplink's axes, with the downlink's tones; zero unless the status is "ok"
    status: Any  # str: "ok", "non_finite", "silent" or "failed"
    predicted_nmse_db: Any  # float: how far to trust the downlink
    group_nmse_db: NDArray[np.float32]  # the same for each group of tones
    paths: Any  # records, strongest first: delay_s, azimuth_rad, zenith_rad, power, gain[polarization]
    snr_db: Any  # float
    noise_power: Any  # float, of one sample
    interference_power: Any  # float, interference plus noise
    cut_short: Any  # bool: the budget ended extraction early
    fallback: Any  # bool: mostly predicted without geometry
    tracked: Any  # bool: the user's earlier soundings informed it
    network_failed: Any  # bool: the answer is model-based; see Client.faults
