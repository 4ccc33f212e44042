"""Predicts downlink CSI from uplink CSI.

    import extrap
    prediction = extrap.Engine("cell.toml").predict(uplink)  # or extrap.attach("name"), for a sidecar
"""
from ._engine import Client, Engine, attach
from ._errors import Error, InputError
from ._results import Band, Faults, Info, Prediction

__version__ = "0.1.0"
__all__ = ["Band", "Client", "Engine", "Error", "Faults", "Info", "InputError", "Prediction", "attach"]
