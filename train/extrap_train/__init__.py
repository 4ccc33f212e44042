"""Trains extrap's networks. All signal processing is done beforehand, by `extrap prepare`."""
import contextlib
import os

# OpenBLAS's threads fight PyTorch's, and it reads this when it is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# An OpenBLAS that is older than the CPU takes it for a Pentium 4, and is four times slower.
with contextlib.suppress(OSError), open("/proc/cpuinfo") as cpus:
    if "avx512vl" in cpus.read():
        os.environ.setdefault("OPENBLAS_CORETYPE", "SkylakeX")


class TrainingError(Exception):
    """A fault that the user can mend; it is printed as one line."""
