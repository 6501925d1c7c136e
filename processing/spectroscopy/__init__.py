"""Optical constants from pulses and from power alone (Sun and Lucyszyn, IEEE Access 6, 2018)."""

from .dispersion import kramers_kronig
from .guidance import unique_thickness
from .powers import PowerSpectrum, slab_powers
from .pulses import extract_tds
from .scalar import extract_scalar

__all__ = [
    "PowerSpectrum",
    "extract_scalar",
    "extract_tds",
    "kramers_kronig",
    "slab_powers",
    "unique_thickness",
]
