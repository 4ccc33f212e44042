"""The training loop: Adam or Muon on a cosine schedule, keeping the weights that validate best."""
import math
import os
import pickle
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from . import TrainingError
from .data import Corpus
from .muon import Muon
from .recipe import Loss, Recipe

CHECKPOINT_FORMAT = 1
WARM_UP_SHARE = 0.03


@dataclass(frozen=True)
class Epoch:
    number: int
    training_loss: float  # a frame's mean
    validation_loss: float
    is_best: bool
    seconds: float


@dataclass(frozen=True)
class Sampling:
    """Which frames are trained on, and in what order."""

    seed: int
    validation_share: float
    max_frames: int | None


def learning_rate_factor(progress: float) -> float:
    return min(progress / WARM_UP_SHARE, 1) * (1 + math.cos(math.pi * progress)) / 2


def make_optimizers(net: torch.nn.Module, recipe: Recipe) -> dict[str, torch.optim.Optimizer]:
    """Returns them by their keys in a checkpoint."""
    linears = [module.weight for module in net.modules() if isinstance(module, torch.nn.Linear)]
    hidden = linears[:-1] if recipe.optimizer == "muon" else []
    rest = [parameter for parameter in net.parameters() if not any(parameter is matrix for matrix in hidden)]
    adam = torch.optim.AdamW(rest, recipe.learning_rate, weight_decay=recipe.weight_decay, foreach=True)
    return {"optimizer": adam, **({"muon": Muon(hidden, recipe.learning_rate, recipe.weight_decay)} if hidden else {})}


class Trainer:
    """One run. An epoch depends only on the seed and the state before it, so resuming changes nothing."""

    def __init__(self, net: torch.nn.Module, loss: Loss, corpus: Corpus, recipe: Recipe, sampling: Sampling,
                 device: torch.device) -> None:
        self.net, self.loss, self.corpus = net.to(device), loss, corpus
        self.recipe, self.sampling, self.device = recipe, sampling, device
        self.training, self.validation = corpus.split(sampling.validation_share, sampling.seed, sampling.max_frames)
        self.optimizers = make_optimizers(net, recipe)
        # The starting weights compete too, so fine-tuning never returns a model that validates worse.
        self.epochs_done, self.best_epoch = 0, 0
        self.best_loss, self.best_weights = self.validate(), self._weights()

    def run(self) -> Iterator[Epoch]:
        while self.epochs_done < self.recipe.epochs:
            start = time.monotonic()
            training_loss, validation_loss = self._train_epoch(), self.validate()
            self.epochs_done += 1
            if not math.isfinite(training_loss):
                raise TrainingError(f"the loss is {training_loss} in epoch {self.epochs_done}: "
                                    f"try a --learning-rate below {self.recipe.learning_rate:g}")
            is_best = validation_loss < self.best_loss
            if is_best:
                self.best_epoch, self.best_loss, self.best_weights = self.epochs_done, validation_loss, self._weights()
            yield Epoch(self.epochs_done, training_loss, validation_loss, is_best, time.monotonic() - start)

    def validate(self) -> float:
        self.net.eval()
        with torch.no_grad():
            batches = self.corpus.batches(self.validation, 4 * self.recipe.batch_frames, self.device)
            return sum(float(self.loss(self.net(batch.inputs), batch)) for batch in batches) / len(self.validation)

    def _train_epoch(self) -> float:
        rng = np.random.default_rng([self.sampling.seed, self.epochs_done])
        torch.manual_seed(int(rng.integers(1 << 62)))
        batches = self.corpus.batches(rng.permutation(self.training), self.recipe.batch_frames, self.device)
        steps = math.ceil(len(self.training) / self.recipe.batch_frames)
        total = torch.zeros((), device=self.device)
        self.net.train()
        # With disable=None the bar shows on a terminal only.
        bar = tqdm(batches, f"epoch {self.epochs_done + 1}", steps, leave=False, disable=None)
        for step, batch in enumerate(bar):
            progress = (self.epochs_done + (step + 0.5) / steps) / self.recipe.epochs
            self.net.zero_grad(set_to_none=True)
            loss = self.loss(self.net(batch.inputs), batch)
            (loss / self.recipe.batch_frames).backward()
            if self.recipe.max_gradient_norm:
                torch.nn.utils.clip_grad_norm_(self.net.parameters(), self.recipe.max_gradient_norm)
            for optimizer in self.optimizers.values():
                optimizer.param_groups[0]["lr"] = self.recipe.learning_rate * learning_rate_factor(progress)
                optimizer.step()
            total += loss.detach()
        return float(total) / len(self.training)

    def _weights(self) -> dict[str, torch.Tensor]:
        return {name: value.detach().to("cpu", copy=True) for name, value in self.net.state_dict().items()}

    def _settings(self) -> dict[str, Any]:
        return {"format": CHECKPOINT_FORMAT, **self.corpus.metadata, "rows": self.corpus.row_count,
                **asdict(self.recipe), **asdict(self.sampling)}

    def save(self, checkpoint: Path) -> None:
        partial = checkpoint.with_name(checkpoint.name + ".partial")
        torch.save({"settings": self._settings(), "net": self.net.state_dict(),
                    **{key: optimizer.state_dict() for key, optimizer in self.optimizers.items()},
                    "epochs_done": self.epochs_done,
                    "best": (self.best_epoch, self.best_loss, self.best_weights)}, partial)
        os.replace(partial, checkpoint)

    def resume(self, checkpoint: Path) -> None:
        try:
            state = torch.load(checkpoint, map_location="cpu")
            saved = {"optimizer": "adam", "caution": 0.0, **state["settings"]}  # release 679916f lacks these
        except (OSError, RuntimeError, EOFError, KeyError, pickle.UnpicklingError) as error:
            raise TrainingError(f"cannot resume from {checkpoint}: {error}") from error
        for name, value in self._settings().items():
            if saved.get(name) != value:
                raise TrainingError(f"{checkpoint} was made with {name} {saved.get(name)}, but this run has {value}")
        self.net.load_state_dict(state["net"])
        for key, optimizer in self.optimizers.items():
            optimizer.load_state_dict(state[key])
        self.epochs_done = state["epochs_done"]
        self.best_epoch, self.best_loss, self.best_weights = state["best"]
