"""What a run can be asked for."""
from collections.abc import Callable
from dataclasses import dataclass

import torch

from .data import Batch


@dataclass(frozen=True)
class Architecture:
    """All that is needed to build a network again. An exported model carries it, for fine-tuning."""

    net: str
    input_width: int
    output_width: int
    ports: int
    hidden: list[int]
    channels: list[int]


@dataclass(frozen=True)
class Recipe:
    """The settings that a contract gives defaults for. Each is a command-line option."""

    net: str
    hidden: list[int]
    channels: list[int]
    epochs: int
    batch_frames: int
    learning_rate: float
    weight_decay: float = 0.0
    max_gradient_norm: float = 0.0  # 0 is no limit
    optimizer: str = "adam"
    caution: float = 0.0  # of the envelope contract


# A loss takes the network's output for a batch, and returns the sum over that batch's frames.
Loss = Callable[[torch.Tensor, Batch], torch.Tensor]


@dataclass(frozen=True)
class Contract:
    """How the networks of one model contract are built and scored."""

    defaults: Recipe
    # Each builder also gets a batch, from which it may take input statistics. All that it takes
    # must be kept in parameters or buffers: fine-tuning restores nothing else.
    nets: dict[str, Callable[[Architecture, Batch], torch.nn.Module]]
    loss: Loss
