import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from extrap_train import TrainingError, data

GOLDEN = Path(__file__).resolve().parents[2] / "internal" / "learn" / "dataset" / "testdata" / "v1.set"


@pytest.mark.parametrize("pool_bytes", [1, 50_000, 1 << 30])
@pytest.mark.parametrize("set_count", [1, 2])
def test_batches_hold_whole_frames_in_the_order_asked_for(site, other_site, monkeypatch, pool_bytes, set_count):
    monkeypatch.setattr(data, "POOL_BYTES", pool_bytes)
    folders = [site.set("compact"), other_site.set("compact")][:set_count]
    frames = []
    for folder in folders:
        inputs, labels, numbers = (np.load(folder / f"{name}.npy") for name in ("inputs", "labels", "frames"))
        frames += [(inputs[numbers == number], labels[numbers == number]) for number in np.unique(numbers)]
    corpus = data.Corpus(folders)
    training, validation = corpus.split(0.25, seed=3)
    assert sorted([*training, *validation]) == list(range(len(frames)))
    assert len(validation) == round(len(frames) / 4)
    got = [(batch.inputs[batch.frames == number], batch.labels[batch.frames == number])
           for batch in corpus.batches(training, 7, torch.device("cpu")) for number in range(batch.frame_count)]
    assert len(got) == len(training)
    for (inputs, labels), frame in zip(got, training):
        assert np.array_equal(inputs, frames[frame][0]) and np.array_equal(labels, frames[frame][1])


def test_the_golden_set_reads():
    corpus = data.Corpus([GOLDEN])
    assert (corpus.contract, corpus.frame_count, corpus.row_count, corpus.input_width) == ("channel", 2, 4, 16)


@pytest.mark.parametrize("name, damage, cause", [
    ("inputs.npy", lambda content: content[:-4], "is not a set"),
    ("frames.npy", lambda content: b"", "is not a set"),
    ("manifest.json", lambda content: content.replace(b'"format": 1', b'"format": 2'), "format is 2, expected 1"),
    ("manifest.json", lambda content: content.replace(b'"rows": 4', b'"rows": 5'), r"expected \(5, 16\)"),
    ("manifest.json", lambda content: content.replace(b'"ports"', b'"sports"'), "lacks 'ports'"),
])
def test_a_damaged_set_is_refused(tmp_path, name, damage, cause):
    folder = shutil.copytree(GOLDEN, tmp_path / "set")
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(TrainingError, match=cause):
        data.Corpus([folder])
