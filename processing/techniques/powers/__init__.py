"""Reflected and transmitted power, with no phase (Sun and Lucyszyn, IEEE Access 6, 2018)."""

import numpy as np

from ...core.spectra import IndexSpectrum, PowerSpectrum
from ...core.technique import Technique
from .measured import ScalarSettings, forward_measured, solve_measured
from .prediction import PredictionSettings, solve_prediction

SCALAR = Technique(
    name="scalar",
    title="Powers: n and κ",
    description="Find n and κ from a table of reflected and transmitted power, or of reflectance alone.",
    settings=ScalarSettings,
    solve=solve_measured,
    forward=forward_measured,
    reads=PowerSpectrum,
)
PREDICTION = Technique(
    name="powers",
    title="Powers: predict R and T",
    description="Predict R, T and A of a slab from its n and κ, and show how far each approximation errs.",
    settings=PredictionSettings,
    solve=solve_prediction,
    forward=lambda _, frequency, eps: {"sample": IndexSpectrum(frequency, np.full(frequency.size, eps**0.5))},
    reads=IndexSpectrum,
    needs_sample=False,
)
