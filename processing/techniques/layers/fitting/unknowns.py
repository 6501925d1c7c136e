"""A stack with some values left open, and the S-parameters that it is to reproduce."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.traces import Complex, Integers, Pair, Real
from ....models.fixtures import Fixture
from ....models.layers import VACUUM_PERMITTIVITY, Layer, Medium, cascade

Sought = float | Pair | None

# Where a value is sought if no range is given. Loss may come out negative: that is flagged, not clipped.
RANGES = {
    "thickness": (1e-6, 0.3),
    "eps_real": (0.8, 100.0),
    "eps_loss": (-1.0, 100.0),
    "conductivity": (-1.0, 1e6),
    "mu_real": (0.3, 50.0),
    "mu_loss": (-1.0, 50.0),
}
SYMBOLS = {
    "thickness": "thickness",
    "eps_real": "ε′",
    "eps_loss": "ε″",
    "conductivity": "σ",
    "mu_real": "μ′",
    "mu_loss": "μ″",
}
MOST_UNKNOWNS = 12


@dataclass(frozen=True)
class SoughtLayer:
    """A layer to be fitted. Each value is a number if it is known, (low, high) to seek it there, or None.

    None seeks a thickness up to 0.3 m, ε′ and ε″ up to 100, and a conductivity up to 1e6 S/m. `mu` is
    complex if it is known. Otherwise it stands for μ′, from 0.3 to 50 unless given, and μ″ is sought too.
    """

    thickness: Sought
    eps_real: Sought = None
    eps_loss: Sought = None
    conductivity: Sought = 0.0
    mu: complex | Pair | None = 1.0

    def __post_init__(self) -> None:
        for (name, symbol), value in zip(SYMBOLS.items(), layer_values(self), strict=True):
            if value is None:
                continue
            ends = np.ravel(value)
            if not np.isfinite(ends).all() or (np.ndim(value) and not (ends.size == 2 and ends[0] < ends[1])):
                raise InputError(f"A layer's {symbol} should be a number, or a rising range, not {value!r}.")
            if (name == "thickness" and ends[0] < 0) or (name in ("eps_real", "mu_real") and ends[0] <= 0):
                raise InputError(f"A layer's {symbol} should be above zero, not {ends[0]:g}.")

    @classmethod
    def of(cls, layer: "Layer | SoughtLayer") -> "SoughtLayer":
        if isinstance(layer, SoughtLayer):
            return layer
        if np.ndim(layer.eps) or np.ndim(layer.mu):
            raise InputError("A known layer in a fit needs one ε and one μ for the whole band.")
        eps = complex(layer.eps)
        return cls(layer.thickness, eps.real, -eps.imag, layer.conductivity, complex(layer.mu))

    def known(self) -> Layer | None:
        """Return the layer if nothing of it is sought."""
        values = layer_values(self)
        if any(value is None or np.ndim(value) for value in values):
            return None
        thickness, real, loss, conductivity, mu_real, mu_loss = values
        return Layer(thickness, complex(real, -loss), complex(mu_real, -mu_loss), conductivity)


# A layer's values, in the order of the columns of `Problem.table`.
NAMES = tuple(SYMBOLS)
THICKNESS, EPS_REAL, EPS_LOSS, CONDUCTIVITY, MU_REAL, MU_LOSS = range(6)
LOSSES = (EPS_LOSS, CONDUCTIVITY, MU_LOSS)


def layer_values(layer: Layer | SoughtLayer) -> tuple[Any, ...]:
    one = SoughtLayer.of(layer)
    mu = (one.mu, None) if one.mu is None or np.ndim(one.mu) else (np.real(one.mu), 0.0 - np.imag(one.mu))
    return one.thickness, one.eps_real, one.eps_loss, one.conductivity, *mu


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Values of the unknowns are rows of an array, so that many stacks are tried at once.

    Attributes:
        table: A row of known values for each layer, NaN where one is sought.
        low, high: Bounds of the unknowns, in the order of `places`.
        parameters: Which of S11, S21 and S22 the rows of `data` are.
        weights: For each element of `data`, one over its error.
        offsets: Air from each port's plane to the nearer face, in m.
        holder: From plane to plane, if that is fixed rather than the second offset.
    """

    table: Real
    low: Real
    high: Real
    line: Fixture
    backing: str | Layer
    offsets: Pair
    holder: float | None
    frequency: Real
    parameters: tuple[str, ...]
    data: Complex
    weights: Real

    @property
    def places(self) -> tuple[Integers, ...]:
        """The layer and the column of each unknown."""
        return np.nonzero(np.isnan(self.table))

    @property
    def labels(self) -> list[str]:
        return [f"{SYMBOLS[NAMES[kind]]} of layer {n + 1}" for n, kind in zip(*self.places, strict=True)]

    @property
    def unit_conductivity(self) -> float:
        """What gives an ε″ of 1 in the middle of the band, in S/m."""
        return 2 * math.pi * float(self.frequency.mean()) * VACUUM_PERMITTIVITY

    def scales(self, values: Real) -> Real:
        """Return the size against which a change of each unknown counts. A loss counts against |ε| or |μ|."""
        thickness, real, loss, conductivity, mu_real, mu_loss = np.moveaxis(self.filled(values), -1, 0)
        eps, mu = np.hypot(real, loss + conductivity / self.unit_conductivity), np.hypot(mu_real, mu_loss)
        sizes = np.stack([thickness + 1e-9, real, eps, eps * self.unit_conductivity, mu, mu], axis=-1)
        return sizes[..., *self.places]

    def filled(self, values: Real) -> Real:
        tables = np.broadcast_to(self.table, (*values.shape[:-1], *self.table.shape)).copy()
        tables[..., *self.places] = values
        return tables

    def media(self, values: Real) -> list[Medium]:
        conduction = 1 / (2 * np.pi * self.frequency * VACUUM_PERMITTIVITY)
        rows = np.moveaxis(self.filled(values), (-2, -1), (0, 1))[..., None]
        return [
            (thickness, real - 1j * (loss + sigma * conduction if sigma.any() else loss), mu - 1j * mu_loss)
            for thickness, real, loss, sigma, mu, mu_loss in rows
        ]

    def response(self, media: Sequence[Medium]) -> Complex:
        """Return the S-parameters at the ports' planes, shaped (…, parameters, frequencies)."""
        front, back = self.offsets
        if self.holder is not None:
            back = self.holder - front - sum(medium[0] for medium in media)
        air, on_air = self.line.gamma(self.frequency), self.backing == "air"
        gap = [(back, 1.0, 1.0)] if not on_air and np.any(back) else []
        reflection, transmission = cascade(self.line, self.frequency, [*media, *gap], self.backing)
        rows = {"S11": reflection * np.exp(-2 * air * front)}
        if "S21" in self.parameters:
            rows["S21"] = transmission * np.exp(-air * (front + back))
        if "S22" in self.parameters:
            rows["S22"] = cascade(self.line, self.frequency, media[::-1], "air")[0] * np.exp(-2 * air * back)
        return np.stack([rows[name] for name in self.parameters], axis=-2)

    def model(self, values: Real) -> Complex:
        return self.response(self.media(values))

    def residuals(self, values: Real) -> Complex:
        misses = (self.model(values) - self.data) * self.weights
        return np.nan_to_num(misses.reshape(*values.shape[:-1], -1), nan=1e9, posinf=1e9, neginf=1e9)

    def cost(self, values: Real) -> Real:
        return np.sum(np.abs(self.residuals(values)) ** 2, axis=-1)

    def jacobian(self, values: Real, residuals: Complex) -> Complex:
        """Shaped (…, unknowns, residuals)."""
        steps = 1e-7 * self.scales(values)[..., None]
        moved = values[..., None, :] + steps * np.eye(self.low.size)
        return (self.residuals(moved) - residuals[..., None, :]) / steps

    def at(self, points: Integers) -> "Problem":
        backing = self.backing
        if isinstance(backing, Layer):
            eps, mu = (np.broadcast_to(x, self.frequency.shape)[points] for x in (backing.eps, backing.mu))
            backing = replace(backing, eps=eps, mu=mu)
        data, weights = self.data[:, points], self.weights[:, points]
        return replace(self, frequency=self.frequency[points], data=data, weights=weights, backing=backing)


def tabulate(layers: Sequence[SoughtLayer]) -> tuple[Real, Real, Real]:
    """Return the table of a `Problem`, and its bounds."""
    if not layers:
        raise InputError("Describe the stack, with x for each unknown, as in `layer=25mm:x`.")
    table, bounds = np.full((len(layers), len(NAMES)), np.nan), []
    for row, layer in enumerate(layers):
        for column, (name, value) in enumerate(zip(NAMES, layer_values(layer), strict=True)):
            if value is None or np.ndim(value):
                bounds.append(RANGES[name] if value is None else value)
            else:
                table[row, column] = value
    if not bounds:
        raise InputError("Nothing is unknown. Mark what is to be fitted, as in `layer=25mm:x`.")
    if len(bounds) > MOST_UNKNOWNS:
        raise InputError(f"A fit takes up to {MOST_UNKNOWNS} unknowns, not {len(bounds)}.")
    low, high = np.array(bounds, float).T
    return table, low, high
