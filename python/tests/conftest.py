"""The tests need bin/ on LD_LIBRARY_PATH, as `make test-python` puts it."""
from pathlib import Path

import pytest

import extrap


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def engine():
    with extrap.Engine() as engine:
        yield engine


@pytest.fixture
def configure(tmp_path):
    def write(text):
        path = tmp_path / "extrap.toml"
        path.write_text(text)
        return path

    return write
