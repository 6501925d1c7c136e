"""Causal models of ε or μ over frequency: a constant, plus terms with positive strengths."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.traces import Complex, Real
from .layers import VACUUM_PERMITTIVITY

# The parameters of each kind of term, besides its strength. A constant loss is not strictly causal, but is
# how many materials look over one band.
TERMS = {
    "constant": (),
    "loss": (),
    "conductivity": (),
    "debye": ("frequency",),
    "cole-cole": ("frequency", "alpha"),
    "lorentz": ("frequency", "damping"),
}
MOST_TERMS = 6


@dataclass(frozen=True)
class Term:
    """`parameters` are those that `TERMS` names. Frequencies are in Hz; a conductivity's strength in S/m."""

    kind: str
    parameters: tuple[float, ...] = ()

    def shape(self, frequency: Real) -> Complex:
        """Return the term at a strength of 1."""
        if self.kind in ("constant", "loss"):
            return np.full(frequency.shape, 1 + 0j if self.kind == "constant" else -1j)
        if self.kind == "conductivity":
            return 1 / (2j * math.pi * frequency * VACUUM_PERMITTIVITY)
        ratio = frequency / self.parameters[0]
        if self.kind == "debye":
            return 1 / (1 + 1j * ratio)
        if self.kind == "cole-cole":
            return 1 / (1 + (1j * ratio) ** (1 - self.parameters[1]))
        return 1 / (1 - ratio**2 + 1j * ratio * self.parameters[1])


def parse_model(text: str, magnetic: bool) -> list[list[str]]:
    """Return the kinds of term for ε, and for μ if it is wanted, from a text such as "debye+loss:lorentz"."""
    parts = [[word.strip() for word in part.split("+")] for part in str(text).lower().split(":")]
    for word in (word for part in parts for word in part if word not in TERMS):
        raise InputError(f"`model`: {word!r} is not a term. Join some of {', '.join(TERMS)} with +.")
    if len(parts) != 1 + magnetic:
        wanted = (
            "terms for ε and for μ, as in debye:lorentz"
            if magnetic
            else "terms for ε alone, or add `magnetic`"
        )
        raise InputError(f"`model`: give {wanted}.")
    if sum(map(len, parts)) > MOST_TERMS:
        raise InputError(f"`model`: a model holds up to {MOST_TERMS} terms.")
    return [[word for word in part if word != "constant"] for part in parts]
