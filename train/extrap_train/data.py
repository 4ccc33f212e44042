"""Memory-mapped training sets, and batches of whole frames."""
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from . import TrainingError

SET_FORMAT = 1
GEOMETRIES, EXTRACTION = "extrap.geometries", "extrap.extraction"
# Rows are fetched this many bytes at a time, so that a step only takes a slice.
POOL_BYTES = 16 << 20


@dataclass(frozen=True)
class Batch:
    inputs: torch.Tensor  # [rows, input width]
    labels: torch.Tensor  # [rows, label width]
    frames: torch.Tensor  # [rows]: each row's frame, rising from 0 to frame_count - 1
    frame_count: int


class TrainingSet:
    """One folder written by `extrap prepare`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            manifest = json.loads((folder / "manifest.json").read_text())
            if manifest["format"] != SET_FORMAT:
                raise ValueError(f"its format is {manifest['format']}, expected {SET_FORMAT}")
            self.metadata: dict[str, str] = manifest["metadata"]
            self.contract = self.metadata["extrap.contract"]
            self.geometries = [] if self.contract == "envelope" else json.loads(self.metadata[GEOMETRIES])
            self.ports: int = manifest["ports"]
            self.widths: tuple[int, ...] = tuple(manifest[f"{name}_width"] for name in ("input", "output", "label"))
            self.inputs = self._map("inputs.npy", (manifest["rows"], self.widths[0]))
            self.labels = self._map("labels.npy", (manifest["rows"], self.widths[2]))
            frames = self._map("frames.npy", (manifest["rows"],))
        except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
            cause = f"its manifest lacks {error}" if isinstance(error, KeyError) else error
            raise TrainingError(f"{folder} is not a set made by `extrap prepare`: {cause}") from error
        self.first_rows = np.flatnonzero(np.diff(frames, prepend=-1))

    def _map(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        array = np.load(self.folder / name, mmap_mode="r")
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, expected {shape}")
        return np.asarray(array)

    def require_like(self, other: "TrainingSet") -> None:
        """Raises unless one model can serve both sets."""
        ours, theirs = ({**s.metadata, GEOMETRIES: "", "row widths": s.widths} for s in (self, other))
        unstated = {EXTRACTION} - (ours.keys() & theirs.keys())  # the sets of release 679916f do not state it
        for key in sorted((ours.keys() | theirs.keys()) - unstated):
            if ours.get(key) != theirs.get(key):
                raise TrainingError(f"{self.folder} has {key} {ours.get(key)}, "
                                    f"but {other.folder} has {theirs.get(key)}")


class Corpus:
    """Several sets as one. Its frames are numbered through all of them."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.sets = [TrainingSet(folder) for folder in folders]
        first = self.sets[0]
        geometries = []
        stating = next((member for member in self.sets if EXTRACTION in member.metadata), first)
        for member in self.sets:
            member.require_like(stating)
            geometries += [geometry for geometry in member.geometries if geometry not in geometries]
        self.metadata = {**stating.metadata, **({GEOMETRIES: json.dumps(geometries)} if geometries else {})}
        self.contract, self.ports = first.contract, first.ports
        self.input_width, self.output_width, self.label_width = first.widths
        self._set_starts = np.cumsum([0] + [len(member.inputs) for member in self.sets])
        self.row_count = int(self._set_starts[-1])
        self._first_rows = np.concatenate([s.first_rows + start for s, start in zip(self.sets, self._set_starts)])
        self._row_counts = np.diff(self._first_rows, append=self.row_count)
        self.frame_count = len(self._first_rows)

    def split(self, validation_share: float, seed: int, limit: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the training and the validation frames, at most `limit` in all."""
        frames = np.random.default_rng(seed).permutation(self.frame_count)[:limit]
        if len(frames) < 2:
            raise TrainingError(f"there are {len(frames)} frames, expected at least 2: one is for validation")
        held_out = min(max(round(validation_share * len(frames)), 1), len(frames) - 1)
        return frames[held_out:], np.sort(frames[:held_out])

    def batches(self, frames: np.ndarray, batch_frames: int, device: torch.device) -> Iterator[Batch]:
        """Yields the frames in the given order."""
        frame_bytes = 4 * (self.input_width + self.label_width) * self.row_count / self.frame_count
        pool_frames = batch_frames * max(1, int(POOL_BYTES / frame_bytes / batch_frames))
        for start in range(0, len(frames), pool_frames):
            pool = frames[start:start + pool_frames]
            counts = self._row_counts[pool]
            edges = np.concatenate([[0], np.cumsum(counts)])
            rows = np.arange(edges[-1]) + np.repeat(self._first_rows[pool] - edges[:-1], counts)
            numbers = np.repeat(np.arange(len(pool)) % batch_frames, counts)
            inputs, labels, owners = (torch.from_numpy(array).to(device) for array in (*self._read(rows), numbers))
            for first in range(0, len(pool), batch_frames):
                last = min(first + batch_frames, len(pool))
                part = slice(int(edges[first]), int(edges[last]))
                yield Batch(inputs[part], labels[part], owners[part], last - first)

    def _read(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(self.sets) == 1:
            return self.sets[0].inputs[rows], self.sets[0].labels[rows]
        inputs = np.empty((len(rows), self.input_width), np.float32)
        labels = np.empty((len(rows), self.label_width), np.float32)
        for member, start in zip(self.sets, self._set_starts):
            here = np.flatnonzero((rows >= start) & (rows < start + len(member.inputs)))
            inputs[here], labels[here] = member.inputs[rows[here] - start], member.labels[rows[here] - start]
        return inputs, labels
