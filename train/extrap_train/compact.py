"""The compact contract's network and loss.

An output row is a correction, then the logarithm of the error power that the correction is expected to leave.
A label row is the wanted correction, then the share of the frame's NMSE that an error of power 1 makes.
The labels of a frame are nearly orthogonal parts of its error, so their losses add up to the summed channel's.
"""
import torch
from torch import nn

from .data import Batch
from .recipe import Architecture, Contract, Recipe

# Errors are heavy-tailed. Under a plain squared error a few frames steer the training, and the network
# harms the easy ones. So the loss is a Student-t likelihood, and rows count by a power of their share.
TAIL = 2.0
SHARE_EXPONENT = 0.3
MAX_LOG_SPREAD = 1.0


class CompactNet(nn.Module):
    """An MLP whose correction is scaled by the error that it expects, so that it leaves good estimates alone."""

    def __init__(self, architecture: Architecture, sample: Batch) -> None:
        super().__init__()
        widths = [architecture.input_width, *architecture.hidden]
        layers: list[nn.Module] = []
        for before, after in zip(widths, widths[1:]):
            layers += [nn.Linear(before, after), nn.SiLU()]
        self.body = nn.Sequential(*layers)
        self.correction = nn.Linear(widths[-1], architecture.output_width - 1)
        self.log_error = nn.Linear(widths[-1], 1)
        # Training starts from the model-based answer.
        nn.init.zeros_(self.correction.weight)
        nn.init.zeros_(self.correction.bias)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        state = self.body(rows)
        log_error = self.log_error(state)
        spread = (log_error.detach() / 2).clamp(max=MAX_LOG_SPREAD).exp()
        return torch.cat([self.correction(state) * spread, log_error], 1)


def loss(output: torch.Tensor, batch: Batch) -> torch.Tensor:
    error_power = (output[:, :-1] - batch.labels[:, :-1]).square().sum(1)
    log_error, share = output[:, -1], batch.labels[:, -1]
    surprise = TAIL * torch.log1p(error_power * torch.exp(-log_error) / TAIL) + log_error
    if output.requires_grad:
        # The likelihood alone would neglect the rows with large errors. Validation must not use a weight
        # that the network chooses.
        share = share * log_error.detach().exp()
    return (surprise * share ** SHARE_EXPONENT).sum()


DEFAULTS = Recipe(net="mlp", hidden=[192, 192, 192], channels=[], epochs=8, batch_frames=192, learning_rate=2.5e-3,
                  weight_decay=0.05, max_gradient_norm=1.0)
CONTRACT = Contract(DEFAULTS, {"mlp": CompactNet}, loss)
