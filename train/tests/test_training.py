import json
import re
from pathlib import Path

import pytest
import torch

from extrap_train import TrainingError, cli, export, full, loop, options
from extrap_train.recipe import Architecture

INFER = Path(__file__).resolve().parents[2] / "infer"


def train(*arguments) -> None:
    cli.train(options.parse([*map(str, arguments), "--device", "cpu"]))


def validation_losses(printed: str) -> list[float]:
    """The starting loss, each epoch's, and the exported model's."""
    return [float(loss) for loss in re.findall(r"(?:a loss of|validation|validation loss) (-?\d[\d.e+-]*)", printed)]


@pytest.mark.parametrize("net, hidden", [("mlp", "64,64"), ("lstm", "32")])
def test_a_full_model_learns_and_serves(site, tmp_path, net, hidden):
    model = tmp_path / "full.onnx"
    train(site.set("full"), "-o", model, "--net", net, "--hidden", hidden, "--channels", "8,16", "--epochs", 12,
          "--batch-frames", 16, "--learning-rate", 5e-3)
    assert site.nmse_db("--model", model) < -5
    assert list(tmp_path.iterdir()) == [model]


def test_a_compact_model_serves_every_geometry_it_was_trained_on(site, other_site, tmp_path, capsys):
    model = tmp_path / "compact.onnx"
    train(site.set("compact"), other_site.set("compact"), site.set("compact"), "-o", model, "--epochs", 3)
    losses = validation_losses(capsys.readouterr().out)
    assert losses[-1] == min(losses) < losses[0]
    assert len(json.loads(export.load(model).metadata["extrap.geometries"])) == 2
    for panel in (site, other_site):
        assert panel.nmse_db("--model", model) < -5


@pytest.mark.parametrize("contract, sizes", [
    ("envelope", []), ("compact", []), ("full", ["--net", "lstm", "--hidden", "8,8", "--channels", "4"])])
def test_fine_tuning_keeps_a_better_start(site, tmp_path, capsys, contract, sizes, monkeypatch):
    first, second = tmp_path / "first.onnx", tmp_path / "second.onnx"
    train(site.set(contract), "-o", first, "--epochs", 2, *sizes)
    reached = validation_losses(capsys.readouterr().out)[-1]
    monkeypatch.setattr(loop, "learning_rate_factor", lambda progress: -1)  # uphill
    train(site.set(contract), "-o", second, "--epochs", 1, "--init", first)
    start, ruined, exported = validation_losses(capsys.readouterr().out)
    assert start == reached == exported < ruined
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("contract, start", [
    ("envelope", "models/default.onnx"), ("envelope", "testdata/envelope_v1.onnx"),
    ("compact", "testdata/compact_v1.onnx")])
def test_a_stored_model_can_be_fine_tuned_for_another_panel(site, tmp_path, contract, start):
    train(site.set(contract), "-o", tmp_path / "site.onnx", "--init", INFER / start, "--epochs", 2)
    assert site.nmse_db("--model", tmp_path / "site.onnx") < -5


def test_resuming_gives_the_uninterrupted_model_and_the_seed_matters(site, tmp_path, monkeypatch):
    whole, resumed, reseeded = (tmp_path / f"{name}.onnx" for name in ("whole", "resumed", "reseeded"))
    common = [site.set("full"), "--hidden", 16, "--epochs", 4, "--checkpoint-seconds", 0, "--optimizer", "muon"]
    train(*common, "-o", whole)
    train(*common, "-o", reseeded, "--seed", 2)
    real_factor = loop.learning_rate_factor

    def interrupt_in_the_third_epoch(progress):
        if progress > 0.6:
            raise KeyboardInterrupt
        return real_factor(progress)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "learning_rate_factor", interrupt_in_the_third_epoch)
        train(*common, "-o", resumed)
    assert not resumed.exists()
    with pytest.raises(TrainingError, match="unfinished run"):
        train(*common, "-o", resumed)
    with pytest.raises(TrainingError, match="seed 1, but this run has 2"):
        train(*common, "-o", resumed, "--resume", "--seed", 2)
    train(*common, "-o", resumed, "--resume")
    assert resumed.read_bytes() == whole.read_bytes() != reseeded.read_bytes()


def test_an_export_that_differs_is_refused_and_the_run_is_kept(site, tmp_path, monkeypatch):
    model, real_to_onnx = tmp_path / "model.onnx", export.to_onnx
    model.write_text("the model in use")
    monkeypatch.setattr(export, "to_onnx", lambda net, architecture, metadata: real_to_onnx(
        full.mlp(architecture, None), architecture, metadata))
    with pytest.raises(TrainingError, match="differs from PyTorch"):
        train(site.set("full"), "-o", model, "--hidden", 8, "--epochs", 1)
    assert model.read_text() == "the model in use"
    assert (tmp_path / "model.onnx.checkpoint").exists()


def test_the_papers_mlp_has_117_million_weights(monkeypatch):
    linear = torch.nn.Linear
    monkeypatch.setattr(torch.nn, "Linear", lambda before, after: linear(before, after, device="meta"))
    net = full.mlp(Architecture("mlp", 8192, 8192, 128, full.PAPER_MLP.hidden, []), None)
    assert sum(parameter.numel() for parameter in net.parameters()) // 10 ** 6 == 117


def test_bad_input_gets_one_line(site, other_site, tmp_path):
    compact, full_set, model = site.set("compact"), site.set("full"), tmp_path / "full.onnx"
    train(full_set, "-o", model, "--hidden", 4, "--epochs", 1)
    for arguments, cause in [
        ([tmp_path], "is not a set"),
        ([compact, full_set], "extrap."),
        ([full_set, other_site.set("full", 20)], "row widths"),
        ([compact, "--init", model], "has compact: make it with `extrap prepare --contract full`"),
        ([other_site.set("full", 20), "--init", model], "widths 80 and 60, but the set has 64 and 48"),
        ([compact, "--init", site.config], "not an ONNX model"),
        ([compact, "--init", tmp_path / "none.onnx"], "No such file"),
        ([full_set, "--init", model, "--hidden", 3], "--init fixes the network"),
        ([compact, "--preset", "paper-mlp"], "--contract full"),
        ([compact, "--caution", 1], "--contract envelope"),
        ([compact, "--net", "vae"], "--net is vae"),
        ([compact, "--epochs", 0], "is 0, expected at least 1"),
        ([compact, "--resume"], "cannot resume"),
        ([compact, "--device", "abacus"], "--device abacus"),
        ([compact, "--extrap", tmp_path / "none"], "cannot find"),
        ([full_set, "--learning-rate", 1e30], "try a --learning-rate below"),
    ]:
        with pytest.raises(SystemExit) as failure:
            cli.main([*map(str, arguments), "-o", str(tmp_path / "out.onnx")])
        assert cause in failure.value.code and "\n" not in failure.value.code
    assert list(tmp_path.iterdir()) == [model]
