"""Puts one training run together."""
import sys
import time
from argparse import Namespace
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

import torch

from . import TrainingError, compact, envelope, export, full, options
from .data import Corpus
from .loop import Sampling, Trainer
from .recipe import Architecture, Contract, Recipe

CONTRACTS = {"envelope": envelope.CONTRACT, "compact": compact.CONTRACT, "full": full.CONTRACT,
             "channel": full.CONTRACT}
FINE_TUNING_RATE_FACTOR = 0.2
SAMPLE_ROW_BYTES = 32 << 20
CHECKED_ROWS = 11


def choose_device(name: str | None) -> torch.device:
    try:
        device = torch.device(name or ("cuda" if torch.cuda.is_available() else "cpu"))
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError) as error:
        raise TrainingError(f"cannot use --device {name}: {str(error).splitlines()[0]}") from error
    return device


def choose_recipe(args: Namespace, contract: Contract, start: export.SavedModel | None) -> Recipe:
    if args.preset and contract is not full.CONTRACT:
        raise TrainingError(f"--preset {args.preset} needs a set made with `extrap prepare --contract full`")
    recipe = full.PRESETS.get(args.preset, contract.defaults)
    if start:
        if args.preset or args.net or args.hidden or args.channels:
            raise TrainingError("--init fixes the network: leave out --preset, --net, --hidden and --channels")
        recipe = replace(recipe, net=start.architecture.net, hidden=start.architecture.hidden,
                         channels=start.architecture.channels,
                         learning_rate=recipe.learning_rate * FINE_TUNING_RATE_FACTOR)
    given = {field.name: getattr(args, field.name) for field in fields(Recipe)}
    recipe = replace(recipe, **{name: value for name, value in given.items() if value is not None})
    if recipe.net not in contract.nets:
        raise TrainingError(f"--net is {recipe.net}, expected {' or '.join(contract.nets)} for this contract")
    if recipe.caution and contract is not envelope.CONTRACT:
        raise TrainingError("--caution needs a set made with `extrap prepare --contract envelope`")
    return recipe


def require_fit(start: export.SavedModel, corpus: Corpus) -> None:
    pairs = {key: (start.metadata.get(key), corpus.metadata.get(key))
             for key in ("extrap.format", "extrap.contract", "extrap.alignment")}
    pairs["widths"] = (f"{start.architecture.input_width} and {start.architecture.output_width}",
                       f"{corpus.input_width} and {corpus.output_width}")
    for name, (theirs, ours) in pairs.items():
        if theirs != ours:
            advice = f": make it with `extrap prepare --contract {theirs}`" if name == "extrap.contract" else ""
            raise TrainingError(f"{start.path} has {name} {theirs}, but the set has {ours}{advice}")


def make_trainer(args: Namespace) -> tuple[Trainer, Architecture]:
    corpus = Corpus(args.sets)
    if corpus.contract not in CONTRACTS:
        raise TrainingError(f"the contract is {corpus.contract}, expected one of {', '.join(CONTRACTS)}")
    contract, start = CONTRACTS[corpus.contract], export.load(args.init) if args.init else None
    if start:
        require_fit(start, corpus)
    recipe = choose_recipe(args, contract, start)
    architecture = Architecture(recipe.net, corpus.input_width, corpus.output_width, corpus.ports,
                                recipe.hidden, recipe.channels)
    sampling = Sampling(args.seed, args.validation, args.frames)
    training, _ = corpus.split(sampling.validation_share, sampling.seed, sampling.max_frames)
    sample_frames = 1 + SAMPLE_ROW_BYTES * corpus.frame_count // (4 * corpus.input_width * corpus.row_count)
    sample = next(corpus.batches(training[:sample_frames], sample_frames, torch.device("cpu")))
    torch.manual_seed(args.seed)
    net = contract.nets[recipe.net](architecture, sample)
    if start:
        start.restore(net)
    loss = contract.loss
    if recipe.caution:
        loss = partial(envelope.loss, caution=recipe.caution)
    return Trainer(net, loss, corpus, recipe, sampling, choose_device(args.device)), architecture


def run_epochs(trainer: Trainer, checkpoint: Path, checkpoint_seconds: float) -> None:
    weights = sum(parameter.numel() for parameter in trainer.net.parameters())
    print(f"{trainer.recipe.net} with {weights:,} weights on {trainer.device}; {len(trainer.training):,} frames to "
          f"train on and {len(trainer.validation):,} to validate, at a loss of {trainer.best_loss:.5g}", flush=True)
    saved_at = time.monotonic()
    for epoch in trainer.run():
        # The last one guards the run against a failed export.
        if epoch.number == trainer.recipe.epochs or time.monotonic() - saved_at >= checkpoint_seconds:
            trainer.save(checkpoint)
            saved_at = time.monotonic()
        print(f"epoch {epoch.number}/{trainer.recipe.epochs}: training {epoch.training_loss:.5g}, validation "
              f"{epoch.validation_loss:.5g}, {epoch.seconds:.1f} s{' (best)' if epoch.is_best else ''}", flush=True)


def train(args: Namespace) -> None:
    checkpoint = args.output.with_name(args.output.name + ".checkpoint")
    if checkpoint.exists() and not args.resume:
        raise TrainingError(f"{checkpoint} holds an unfinished run: pass --resume, or delete it")
    if args.output.is_dir() or not args.output.parent.is_dir():
        raise TrainingError(f"--output is {args.output}, expected a file in an existing folder")
    extrap = None if args.no_check else export.find_extrap(args.extrap)
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)  # Adam's moments decay into denormals, which are slow

    trainer, architecture = make_trainer(args)
    if args.resume:
        trainer.resume(checkpoint)
    run_epochs(trainer, checkpoint, args.checkpoint_seconds)

    net = trainer.net.cpu().eval()
    net.load_state_dict(trainer.best_weights)
    model = export.to_onnx(net, architecture, trainer.corpus.metadata)
    rows = next(trainer.corpus.batches(trainer.validation[:CHECKED_ROWS], CHECKED_ROWS, torch.device("cpu"))).inputs
    verdict = export.write(net, model, args.output, rows[:CHECKED_ROWS], extrap)
    checkpoint.unlink()
    print(f"wrote {args.output}: epoch {trainer.best_epoch}, validation loss {trainer.best_loss:.5g}; {verdict}")


def main(arguments: list[str] | None = None) -> None:
    try:
        train(options.parse(arguments))
    except (TrainingError, OSError) as error:
        sys.exit(f"extrap-train: {error}")
    except KeyboardInterrupt:
        sys.exit("extrap-train: interrupted; --resume goes on from the last checkpoint, if one was written")
