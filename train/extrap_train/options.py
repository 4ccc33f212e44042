"""The command line."""
import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from . import TrainingError, full

EXAMPLES = """examples:
  extrap-train site.set -o site.onnx
  extrap-train site.set -o site.onnx --init infer/models/default.onnx
  extrap-train city1.set city2.set -o paper.onnx --preset paper-mlp"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise TrainingError(message)


def bounded(kind: type, low: float, high: float = math.inf) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) < high:
            limit = f" and below {high:g}" if high < math.inf else ""
            raise argparse.ArgumentTypeError(f"is {text}, expected at least {low:g}{limit}")
        return kind(text)
    return number


def sizes(text: str) -> list[int]:
    return [int(bounded(int, 1)(size)) for size in text.split(",")]


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = Parser(prog="extrap-train", description="Train a network on sets made by `extrap prepare`.",
                    epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("sets", nargs="+", type=Path, metavar="SET", help="folders of one contract; their geometries may differ")
    add("-o", "--output", required=True, type=Path, metavar="FILE", help="the ONNX model to write")
    add("--init", type=Path, metavar="FILE", help="fine-tune this ONNX model")
    add("--resume", action="store_true", help="go on from OUTPUT.checkpoint, with the same options")
    add("--checkpoint-seconds", type=bounded(float, 0), default=30, metavar="S",
        help="least time between checkpoints, which are written after an epoch (default 30)")
    add("--seed", type=bounded(int, 0, 1 << 62), default=1, help="of the weights, the split and the order (default 1)")
    add("--validation", type=bounded(float, 0, 1), default=0.1, metavar="SHARE",
        help="share of the frames that chooses the best epoch (default 0.1)")
    add("--frames", type=bounded(int, 2), metavar="N", help="use only N frames, drawn at random")
    add("--device", help="such as cpu or cuda:1 (default: a GPU if there is one)")
    add("--threads", type=bounded(int, 1), default=1, help="PyTorch's CPU threads (default 1)")
    add("--extrap", type=Path, metavar="FILE", help="the binary that checks the export in ONNX Runtime")
    add("--no-check", action="store_true", help="skip that check, on a machine with no extrap")

    add = parser.add_argument_group("recipe", "The defaults depend on the sets' contract.").add_argument
    add("--preset", choices=sorted(full.PRESETS), help="the paper's sizes and schedule; other options override it")
    add("--net", help="mlp, or for the full contract also lstm")
    add("--hidden", type=sizes, metavar="N,N,...", help="sizes of the hidden layers")
    add("--channels", type=sizes, metavar="N,N,...", help="output channels of the LSTM's convolutions")
    add("--epochs", type=bounded(int, 1))
    add("--batch-frames", type=bounded(int, 1), metavar="N", help="a batch holds all rows of this many frames")
    add("--learning-rate", type=bounded(float, 0), metavar="RATE", help="at the peak of the cosine schedule")
    add("--optimizer", choices=["adam", "muon"], help="muon is for the hidden layers' matrices; the rest keeps adam")
    add("--caution", type=bounded(float, 0), metavar="WEIGHT",
        help="for the envelope contract: penalise changes to well-known frames, for a model that is to serve elsewhere")
    add("--weight-decay", type=bounded(float, 0), metavar="RATE")
    add("--max-gradient-norm", type=bounded(float, 0), metavar="NORM", help="0 is no limit")
    return parser.parse_args(arguments)
