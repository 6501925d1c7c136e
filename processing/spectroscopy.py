"""Optical constants from pulses and from power alone (Sun and Lucyszyn, IEEE Access 6, 2018)."""

from .core.spectra import PowerSpectrum
from .techniques.powers.guidance import unique_thickness
from .techniques.powers.kramers_kronig import kramers_kronig
from .techniques.powers.model import slab_powers
from .techniques.powers.scalar import extract_scalar
from .techniques.pulses.solve import extract_tds

__all__ = [
    "PowerSpectrum",
    "extract_scalar",
    "extract_tds",
    "kramers_kronig",
    "slab_powers",
    "unique_thickness",
]
