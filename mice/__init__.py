"""Gaussian-process emulators and sequential designs (Beck and Guillas 2016), for any simulator."""

from mice._aim import Aim, AimedDesign
from mice._checks import ExtrapolationWarning, NotFittedError
from mice._design import SequentialDesign
from mice._diagnostics import Diagnostics, diagnose
from mice._emulator import Emulator
from mice._hypercubes import latin_hypercube
from mice._multilevel import MultilevelEmulator
from mice._multilevel_design import MultilevelDesign
from mice._nonstationary import NonstationaryDesign

__all__ = [
    "Aim",
    "AimedDesign",
    "Diagnostics",
    "Emulator",
    "ExtrapolationWarning",
    "MultilevelDesign",
    "MultilevelEmulator",
    "NonstationaryDesign",
    "NotFittedError",
    "SequentialDesign",
    "diagnose",
    "latin_hypercube",
]
