import json
import subprocess
from pathlib import Path

import pytest

EXTRAP = Path(__file__).resolve().parents[2] / "bin" / "extrap"
PANEL = """
[array]
columns = {columns}
rows = 1
[uplink]
tones = 8
[downlink]
start_hz = 3.4213e9
tones = 6
"""


def extrap(*arguments) -> str:
    result = subprocess.run([EXTRAP, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


class Site:
    """A tiny panel with its sets. The band gap is not a whole number of tones."""

    def __init__(self, folder: Path, columns: int) -> None:
        self.folder, self.config = folder, folder / "panel.toml"
        self.config.write_text(PANEL.format(columns=columns))

    def set(self, contract: str, frames: int = 400) -> Path:
        path = self.folder / f"{contract}{frames}.set"
        if not path.exists():
            extrap("prepare", "sim", "-c", self.config, "--frames", frames, "--contract", contract, "--snr", 20,
                   "-o", path)
        return path

    def report(self, *options) -> dict:
        return json.loads(extrap("eval", "sim", "-c", self.config, "--frames", 200, "--seed", 2, "--json", *options))

    def nmse_db(self, *options) -> float:
        return self.report(*options)["nmse"]["median_db"]


@pytest.fixture(scope="session")
def site(tmp_path_factory) -> Site:
    return Site(tmp_path_factory.mktemp("site"), columns=5)


@pytest.fixture(scope="session")
def other_site(tmp_path_factory) -> Site:
    return Site(tmp_path_factory.mktemp("other"), columns=4)
