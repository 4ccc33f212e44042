import json
import math
from pathlib import Path

import numpy as np
import pytest
import torch

from conftest import extrap
from extrap_train import cli, envelope, export
from extrap_train.data import Corpus
from extrap_train.recipe import Architecture

CPU = torch.device("cpu")
PANEL = """
[array]
columns = 5
rows = 2
polarizations = 2
response = "wideband"
[uplink]
start_hz = 3.4e9
spacing_hz = 1e6
tones = 48
[downlink]
start_hz = {start_hz}
spacing_hz = 1e6
tones = 48
[delay]
min_ns = -80
"""


def whole(corpus):
    return next(corpus.batches(np.arange(corpus.frame_count), corpus.frame_count, CPU))


def decibels(values):
    return 10 * math.log10(values.mean())


@pytest.mark.parametrize("start_hz, flags", [(3.448e9, []), (3.34e9, ["--ue-ports", 2]), (3.4e9, ["--hops", 3])],
                         ids=["above", "below", "both sides"])
def test_the_loss_sees_the_error_that_the_engine_makes(tmp_path, start_hz, flags):
    """Holds the labels and this package's formulas against Decode, with a network that changes the answer much."""
    config, folder, model = tmp_path / "panel.toml", tmp_path / "panel.set", tmp_path / "random.onnx"
    config.write_text(PANEL.format(start_hz=start_hz))
    frames = ["sim:medium", "-c", config, "--frames", 150, "--snr", 15, "--panel-faults", 1, *flags]
    extrap("prepare", *frames, "-o", folder)
    corpus = Corpus([folder])
    architecture = Architecture("mlp", corpus.input_width, corpus.output_width, corpus.ports, [16], [])
    torch.manual_seed(1)
    net = envelope.mlp(architecture, None)
    torch.nn.init.normal_(net[-1].weight, std=1.0)
    torch.nn.init.constant_(net[-1].bias, 1.4)
    net[-1].bias.data[-3:] = -6  # the engine shrinks an answer whose predicted error is very large
    model.write_bytes(export.to_onnx(net, architecture, corpus.metadata))
    batch = whole(corpus)
    with torch.no_grad():
        outcome = envelope.outcome(net(batch.inputs), batch)
    served, model_based = (json.loads(extrap("eval", *frames, "--json", "--no-path-metrics", choice))["nmse"]["mean_db"]
                           for choice in (f"--model={model}", "--no-model"))
    assert served > model_based + 1
    assert decibels(outcome.mean(outcome.model_based)) == pytest.approx(model_based, abs=0.4)
    assert decibels(outcome.mean(outcome.true)) == pytest.approx(served, abs=0.4)


def test_the_gram_products_gradient_is_right(site):
    batch = next(Corpus([site.set("envelope")]).batches(np.arange(4), 4, CPU))
    places = torch.arange(len(batch.frames)) - torch.searchsorted(batch.frames, batch.frames)
    packed = batch.labels[:, -envelope.LABELLED_ROWS:].double()

    def by_frame(changes):
        squares = envelope.Gram.apply(changes, packed, batch.frames, places)
        return torch.zeros(envelope.PROBES, 4, dtype=torch.double).index_add(1, batch.frames, squares)

    torch.manual_seed(1)
    assert torch.autograd.gradcheck(by_frame, torch.randn(2 * envelope.PROBES, len(places)).double().requires_grad_())


def test_a_model_from_random_cells_serves_a_panel_that_it_never_saw(site, tmp_path):
    folder, model = tmp_path / "random.set", tmp_path / "random.onnx"
    extrap("prepare", "sim:random", "--frames", 960, "--cut-short", 0.2, "-o", folder)
    cli.main([str(folder), "-o", str(model), "--epochs", "4", "--batch-frames", "16", "--device", "cpu"])
    assert json.loads(export.load(model).metadata["extrap.extraction"])["max_paths"] == 32
    report = site.report("--model", model)
    assert report["nmse"]["median_db"] < -5 and report["confidence"]["trusted_share"] > 0.8


def test_a_stored_set_and_model_give_the_loss_that_they_gave():
    root = Path(__file__).resolve().parents[2]
    batch = whole(Corpus([root / "internal/learn/dataset/testdata/envelope_v1.set"]))
    stored = export.load(root / "infer/testdata/envelope_v1.onnx")
    net = envelope.mlp(stored.architecture, batch)
    stored.restore(net)
    with torch.no_grad():
        outcome = envelope.outcome(net(batch.inputs), batch)
    found = [decibels(outcome.mean(x)) for x in (outcome.true, outcome.predicted)]
    assert found == pytest.approx([-18.27, -27.06], abs=0.02)


def test_caution_makes_a_change_cost_more(site):
    batch = whole(Corpus([site.set("envelope")]))
    output = torch.full((len(batch.inputs), 2 * envelope.SHAPE_WIDTH + 3), 0.5)
    assert envelope.loss(output, batch, caution=2) > envelope.loss(output, batch)
