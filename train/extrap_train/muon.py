"""Muon (Jordan and others, 2024): momentum whose step is made orthogonal, so that a matrix learns in all directions."""
from collections.abc import Iterable

import torch

MOMENTUM = 0.95
# Five Newton-Schulz steps with these coefficients take all singular values near 1.
STEPS, LINEAR, CUBIC, QUINTIC = 5, 3.4445, -4.7750, 2.0315
# The rms of a step of Adam, so that both take the same learning rate.
STEP_RMS = 0.2


def orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonal(matrix.t()).t()
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(STEPS):
        square = x @ x.t()
        x = torch.addmm(x, torch.addmm(square, square, square, beta=CUBIC, alpha=QUINTIC), x, beta=LINEAR)
    return x


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[torch.Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                momentum.mul_(MOMENTUM).add_(matrix.grad)
                step = orthogonal(matrix.grad.add(momentum, alpha=MOMENTUM))
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.add_(step, alpha=-group["lr"] * STEP_RMS * max(matrix.shape) ** 0.5)
