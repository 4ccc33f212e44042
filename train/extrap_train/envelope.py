"""The default contract's network and loss. dsp/envelope.go has the same formulas, and envelope_labels.go the labels.

A row is a wave or a line. Its outputs shape its envelope beyond the sounded band, and state the error that it leaves.
Tensors here are [probe, row] or [probe, frame]; a complex one is a pair, since PyTorch's own are slow on a CPU.
"""
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from .data import Batch
from .recipe import Architecture, Contract, Recipe

PROBES, SHAPE_WIDTH, LABELLED_ROWS = 6, 11, 64
# Errors are heavy-tailed: under a plain squared error a few frames steer the training, and the network harms the easy
# ones. So a frame's error is measured against the predicted one plus a share of the model-based answer's. The loss is
# linear up to TAIL times that, and then a logarithm. Frames count by a small power of their predicted error.
MODEL_BASED_SHARE, TAIL, ERROR_EXPONENT = 0.25, 10.0, 0.1
# A well-known frame has little to gain, and all of that rests on the simulator's hidden paths being like a site's.
# So a change to an answer that is expected to beat WELL_KNOWN (-25 dB) costs up to --caution times its own power.
WELL_KNOWN = 3e-3
# The predicted error aims at this quantile of the true one, and pays again where it is over ALARM too low (5 dB).
QUANTILE, ALARM, ALARM_WEIGHT = 0.55, 1.15, 0.7
CONFIDENCE_WEIGHT = 0.1
# The labels are float32 and take one squint for all probes, so they cannot show a larger gain.
LEAST_ERROR_SHARE = 3e-3

Complex = tuple[Tensor, Tensor]


def mlp(architecture: Architecture, sample: Batch) -> nn.Module:
    widths = [architecture.input_width, *architecture.hidden]
    layers: list[nn.Module] = []
    for before, after in zip(widths, widths[1:]):
        layers += [nn.Linear(before, after), nn.ReLU()]  # ONNX Runtime fuses the two into one node
    last = nn.Linear(widths[-1], architecture.output_width)
    # Training starts from the fading of the linearised posterior.
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(*layers, last)


def times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def factor(output: Tensor) -> Tensor:
    return (2 * output.clamp(-10, 10)).exp()


def envelope(shape: Tensor, unit_rate: Tensor, bands: Tensor, smooth: Complex) -> Complex:
    rate, shift, onset, step_re, step_im, drift_re, drift_im, bend_re, bend_im, smooth_re, smooth_im = shape.unbind()
    rate = unit_rate * factor(rate)
    size = (rate / (1 + rate)).sqrt()
    fading, turn = (rate * (bands * (bands + 1))).clamp(max=1e4), size * shift * (2 * bands)
    onset = factor(onset / 2) * (4 * bands)
    re, im = 1 + fading + (fading * fading - turn * turn) / 2, turn * (1 + fading)
    scale, stepped, drifted = (re * re + im * im).reciprocal(), onset / (1 + onset), bands / (1 + bands / 4)
    change = (1 + size * (stepped * step_re + drifted * (drift_re + drifted * bend_re)),
              size * (stepped * step_im + drifted * (drift_im + drifted * bend_im)))
    kept = times((re * scale, im * scale), change)
    rest = times((1 - kept[0], -kept[1]), times((1 + smooth_re, smooth_im), smooth))
    return kept[0] + rest[0], kept[1] + rest[1]


class Gram(torch.autograd.Function):
    """The quadratic form of each frame's [real, imaginary] changes in its Gram matrix."""

    @staticmethod
    def forward(context: Any, changes: Tensor, packed: Tensor, frames: Tensor, places: Tensor) -> Tensor:
        """Returns each row's part in the quadratic form."""
        count, size = int(frames[-1]) + 1, min(int(places.max()) + 1, LABELLED_ROWS)
        # The rows past the labelled ones hold zeros, and share one place.
        at = frames * (size + 1) + places.clamp(max=size)

        def padded(rows: Tensor) -> Tensor:
            whole = rows.new_zeros(count * (size + 1), rows.shape[1]).index_copy_(0, at, rows)
            return whole.view(count, size + 1, -1)

        matrix, vectors = padded(packed[:, :size]), padded(changes.t())
        plain = torch.bmm(matrix, vectors[:, :size]).flatten(0, 1).index_select(0, at)
        turned = torch.bmm(matrix.transpose(1, 2), vectors)
        turned = nn.functional.pad(turned, (0, 0, 0, 1)).flatten(0, 1).index_select(0, at)
        real, imaginary = (plain + turned).t() / 2, (plain - turned).t() / 2
        product = (real + torch.cat([-imaginary[PROBES:], imaginary[:PROBES]])).contiguous()
        context.save_for_backward(product)
        return (changes * product).view(2, PROBES, -1).sum(0)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        """Holds only where a frame's rows are summed, and so share their gradient."""
        return 2 * gradient.repeat(2, 1) * context.saved_tensors[0], None, None, None


@dataclass(frozen=True)
class Outcome:
    """NMSEs at the probes."""

    weights: Tensor
    model_based: Tensor
    true: Tensor
    predicted: Tensor
    changed: Tensor  # the power of the change to the model-based answer
    expected: Tensor  # [frame]: predicted with no network

    def mean(self, at_probes: Tensor) -> Tensor:
        return (self.weights * at_probes).sum(0)


def outcome(output: Tensor, batch: Batch) -> Outcome:
    columns = batch.labels[:, :-LABELLED_ROWS].t().contiguous()
    distance, weights, model_based, units, *pairs = columns.split([PROBES] * 3 + [4] + [PROBES] * 8)
    expected, unit_rate, unit_floor, unit_ceiling = units
    smooth, base, carrier, pull = zip(pairs[::2], pairs[1::2])
    main, other, error = output.t().contiguous().split([SHAPE_WIDTH, SHAPE_WIDTH, 3])
    bands, counts = distance.abs(), torch.bincount(batch.frames, minlength=batch.frame_count)
    firsts = counts.cumsum(0) - counts

    def by_frame(rows: Tensor) -> Tensor:
        return rows.new_zeros(batch.frame_count, PROBES).index_add(0, batch.frames, rows.t()).t()

    made = envelope(main, unit_rate, bands, smooth)
    if len(two_sided := (distance < 0).any(0).nonzero()[:, 0]):
        part = [x[..., two_sided] for x in (other, unit_rate, bands, *smooth, distance)]
        far = envelope(part[0], part[1], part[2], (part[3], part[4]))
        re, im = (x.index_copy(1, two_sided, torch.where(part[5] < 0, y, x[:, two_sided])) for x, y in zip(made, far))
        made = re, im
    change = made[0] - base[0], made[1] - base[1]
    places = torch.arange(len(output), device=output.device) - firsts[batch.frames]
    square = Gram.apply(torch.cat(times(change, carrier)), batch.labels[:, -LABELLED_ROWS:], batch.frames, places)
    before = model_based[:, firsts]
    true = before + by_frame(square - 2 * (change[0] * pull[0] + change[1] * pull[1]))

    floor, ceiling, growth = factor(error)
    grown = unit_rate * growth * (bands * (bands + 1))
    predicted = by_frame(unit_floor * floor + unit_ceiling * ceiling * grown / (1 + grown))
    true = torch.maximum(true, LEAST_ERROR_SHARE * before)
    return Outcome(weights[:, firsts], before, true, predicted, by_frame(square), expected[firsts])


def surprise(true: Tensor, predicted: Tensor) -> Tensor:
    excess = ((true.detach() + 1e-12) / (predicted + 1e-12)).log()
    return torch.maximum(QUANTILE * excess, (QUANTILE - 1) * excess) + ALARM_WEIGHT * (excess - ALARM).relu()


def loss(output: Tensor, batch: Batch, caution: float = 0.0) -> Tensor:
    o = outcome(output, batch)
    true, predicted = o.mean(o.true), o.mean(o.predicted)
    # Validation must not use a scale that the network chooses.
    expected = (predicted.detach() if output.requires_grad else o.expected).clamp(1e-7, 1)
    scale = TAIL * (expected + MODEL_BASED_SHARE * o.mean(o.model_based))
    penalty = caution * WELL_KNOWN / (WELL_KNOWN + o.expected) * o.mean(o.changed).relu()
    accuracy = expected ** ERROR_EXPONENT * TAIL * torch.log1p((true + penalty) / scale)
    confidence = surprise(true, predicted) + surprise(o.true, o.predicted).mul(o.weights > 0).mean(0) / 2
    return (accuracy + CONFIDENCE_WEIGHT * confidence).sum()


DEFAULTS = Recipe(net="mlp", hidden=[160, 128, 96], channels=[], epochs=8, batch_frames=256, learning_rate=4e-3,
                  weight_decay=0.05, max_gradient_norm=1.0, optimizer="muon")
CONTRACT = Contract(DEFAULTS, {"mlp": mlp}, loss)
