"""A stack's reflection continued to complex frequency s, in 1/s (Perry, 2005, chapters 2 and 6).

Loss is conductivity, ε + σ/(sε₀). What a layer does is even in γ, so only the backing has a branch cut.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from ....core.errors import InputError
from ....core.progress import checkpoint
from ....core.traces import Complex
from ....core.units import SPEED_OF_LIGHT
from ....models.fixtures import Fixture
from ....models.layers import VACUUM_PERMITTIVITY, Layer, check_stack, through

MOST_LAYERS = 50
_MATCHED = 1e-9  # A face that reflects less than this is no face: rounding would place its poles.
_WIDEST = 1e9  # Of ε, μ, and σ in S/m.


@dataclass(frozen=True)
class Line:
    """A medium as a transmission line.

    Attributes:
        delay: One way, of a wavefront, in s.
        impedance: At high frequency, relative to free space.
        branch: γ vanishes at s = 0 and at s = −branch.
        relaxation: ε(s) vanishes at s = −relaxation. It differs from `branch` only for oblique TM.
    """

    delay: float
    impedance: float
    branch: float = 0.0
    relaxation: float = 0.0

    def impedance_at(self, s: Complex) -> Complex:
        """The principal root puts the cut on the real axis, from −branch to 0."""
        return self.impedance * np.sqrt(s / (s + self.branch)) * (s + self.branch) / (s + self.relaxation)

    def matches(self, other: "Line") -> bool:
        pairs = zip(*((x.impedance, x.branch, x.relaxation) for x in (self, other)), strict=True)
        return all(math.isclose(mine, theirs, rel_tol=_MATCHED) for mine, theirs in pairs)


@dataclass(frozen=True)
class CausalStack:
    """Layers between the first face that reflects and the last. `backing` is None for metal.

    `lead` is the round trip, in s, through any matched layers before the first face.
    """

    air: Line
    layers: tuple[Line, ...]
    backing: Line | None
    lead: float = 0.0

    @classmethod
    def of(
        cls, layers: Sequence[Layer], backing: str | Layer, angle: float, polarization: str
    ) -> "CausalStack":
        check_stack(layers, backing)
        if len(layers) > MOST_LAYERS:
            raise InputError(f"A stack holds up to {MOST_LAYERS} layers, not {len(layers)}.")
        wave = Fixture.named("free-space", angle, polarization)
        air = _line(Layer(0, 1), wave, "Air")
        lines = [_line(layer, wave, f"Layer {number}") for number, layer in enumerate(layers, 1)]
        behind = air if backing == "air" else None
        if isinstance(backing, Layer):
            behind = _line(replace(backing, thickness=0), wave, "The backing")
        return cls(air, tuple(line for line in lines if line.delay), behind).trimmed()

    def trimmed(self) -> "CausalStack":
        """Join layers with no face between them, and drop those that match what is outside."""
        layers, lead = list[Line](), self.lead
        for line in self.layers:
            if layers and line.matches(layers[-1]):
                layers[-1] = replace(layers[-1], delay=layers[-1].delay + line.delay)
            elif not layers and line.matches(self.air):
                lead += 2 * line.delay
            else:
                layers.append(line)
        if layers and self.backing and layers[-1].matches(self.backing):
            layers.pop()
        return replace(self, layers=tuple(layers), lead=lead)

    def substructure(self, count: int) -> "CausalStack":
        """Return the first `count` layers, with the next one endless behind them."""
        if count == len(self.layers):
            return self
        return replace(self, layers=self.layers[:count], backing=self.layers[count])

    @property
    def round_trip(self) -> float:
        """From the first face to the last and back, in s."""
        return 2 * sum(line.delay for line in self.layers)

    @property
    def cut(self) -> float:
        """The branch cut runs from s = −cut to 0."""
        return self.backing.branch if self.backing else 0.0

    def waves(self, s: Complex) -> tuple[Complex, Complex, Complex, Complex]:
        """Return the reflected wave, the incident wave, its derivative, and the log of a factor they lack.

        With that factor the incident wave is analytic off the cut, and its zeros are the poles.
        """
        s = s - 1e-30j * s.real  # The upper lip of the cut, and never quite where γ or ε vanishes.
        fields, slopes, cleared = self._at_back(s)
        scale = np.zeros(s.shape, complex)
        for line in reversed(self.layers):
            checkpoint()
            fields, slopes, phase = _across(line, s, fields, slopes)
            # Oblique TM has a pole where ε(s) = 0. Neighbours with the same ε(s) = 0 share one.
            own = line.relaxation if line.relaxation != line.branch else math.nan
            if own > 0 and not math.isclose(own, cleared, rel_tol=1e-14):
                fields, slopes = fields * (s + own), slopes * (s + own) + fields
            size = (np.abs(fields) + 1e-30 * np.abs(s * slopes)).sum(axis=0)  # At a pole both may be 0.
            fields, slopes, scale, cleared = fields / size, slopes / size, scale + phase + np.log(size), own
        air = self.air.impedance
        return fields[0] - air * fields[1], fields[0] + air * fields[1], slopes[0] + air * slopes[1], scale

    def reflection(self, s: Complex) -> Complex:
        """At the first face."""
        reflected, incident, _, _ = self.waves(s)
        return reflected / incident

    def _at_back(self, s: Complex) -> tuple[Complex, Complex, float]:
        """Return E and H in the backing, their derivatives, and where H vanishes on the negative axis."""
        one, line = np.ones(s.shape, complex), self.backing
        if line is None or not line.branch:
            return np.array([one * (line.impedance if line else 0), one]), np.array([0 * one] * 2), math.nan
        root = line.impedance * np.sqrt(s / (s + line.branch))
        slope = root * line.branch / (2 * s * (s + line.branch))
        if line.relaxation == line.branch:
            return np.array([root, one]), np.array([slope, 0 * one]), math.nan
        fields = np.array([root * (s + line.branch), s + line.relaxation])
        return fields, np.array([slope * (s + line.branch) + root, one]), line.relaxation

    def leftmost(self, height: float) -> float:
        """Return a damping, in 1/s, that no pole with |Im s| up to `height` reaches.

        Far enough left, the echo that crosses every layer outgrows all others, and nothing can cancel it.
        That is tested with a lower bound on the echo, at dampings that double. It fails only near where the
        first or last face stops reflecting, so the search starts beyond those places.
        """
        media = [self.air, *self.layers, *([self.backing] if self.backing else [])]
        silent = [_silent_at(*pair) for pair in pairwise(media)]
        least = 2 * max([*silent[:1], *silent[-1:], *(line.branch for line in media)], default=0)
        if not self.layers:
            return 1.01 * least + height
        damping = max(least, 1 / self.round_trip) * 1.0137 * 2.0 ** np.arange(64)
        s = -damping[:, None] + 1j * height * np.linspace(0, 1, 5)
        impedances = [line.impedance_at(s) for line in media] + [0 * s] * (self.backing is None)
        faces = [np.abs((inner - outer) / (inner + outer)) for outer, inner in pairwise(impedances)]
        echo = faces[-1]
        for place, line in reversed(list(enumerate(self.layers))):
            growth = -2 * line.delay * (s * np.sqrt(1 + line.branch / s)).real
            echo = echo * np.exp(np.minimum(growth, 200))
            if place:
                echo = np.maximum(echo - faces[place], 0) / (1 + faces[place] * echo)
        # Rounding can make a face vanish at the far end, so eight doublings in a row are taken as proof.
        clear = np.lib.stride_tricks.sliding_window_view((echo * faces[0] > 2).all(axis=1), 8).all(axis=1)
        if not clear.any():
            raise InputError(
                "The poles of this stack cannot be bounded. Leave out any layer that barely reflects."
            )
        return float(damping[np.argmax(clear)])


def _line(layer: Layer, wave: Fixture, name: str) -> Line:
    if np.ndim(layer.eps) or np.ndim(layer.mu):
        raise InputError(f"{name} needs one ε and one μ for all frequencies to have poles.")
    eps, mu = complex(layer.eps), complex(layer.mu)
    if eps.imag or mu.imag:
        same = abs(eps.imag) * 2 * math.pi * 1e10 * VACUUM_PERMITTIVITY
        example = f": at 10 GHz this ε″ is {same:.3g}S/m" if eps.imag else ", and a real μ"
        raise InputError(
            f"{name} has a constant loss, which is not causal and has no poles. Give a conductivity{example}."
        )
    eps, mu, across = eps.real, mu.real, math.sin(wave.angle) ** 2
    if not (min(eps, mu) > 1 / _WIDEST and all(x < _WIDEST for x in (eps, mu, layer.conductivity))):
        raise InputError(f"{name} is impossible: ε and μ should be above zero, and they and σ under 1e9.")
    if eps * mu <= across:
        raise InputError(f"{name} carries no wave at this angle: its εμ should be above sin²θ, {across:.4g}.")
    if layer.thickness and not 1e-12 <= layer.thickness <= 1e4:
        raise InputError(f"{name} should be from 0.001 nm to 10 km thick, not {layer.thickness:g} m.")
    index, rate = math.sqrt(eps * mu - across), layer.conductivity / VACUUM_PERMITTIVITY
    delay, branch = layer.thickness * index / SPEED_OF_LIGHT, rate * mu / index**2
    if wave.polarization == "te" or across < 1e-12:
        return Line(delay, mu / index, branch, branch)
    return Line(delay, index / eps, branch, rate / eps)


def _across(line: Line, s: Complex, fields: Complex, slopes: Complex) -> tuple[Complex, Complex, Complex]:
    """Return E and H at a layer's front, their derivatives, and γd. The first two lack exp(γd)."""
    phase = line.delay * np.sqrt(s * (s + line.branch))
    impedance, echo = line.impedance * phase / (line.delay * (s + line.relaxation)), np.exp(-2 * phase)
    electric, magnetic = through(fields[0], fields[1], impedance, echo)
    rate = (1 / s + 1 / (s + line.branch)) / 2  # Of log γ.
    slopes = np.array(through(slopes[0], slopes[1], impedance, echo))
    slopes += phase * rate * np.array([impedance * magnetic, electric / impedance])
    if line.branch:  # The impedance varies with s too.
        parts = [impedance * fields[1] * (1 - echo) / 2, fields[1] * (1 + echo) / 2 - magnetic]
        slopes += (rate - 1 / (s + line.relaxation)) * np.array(parts)
    return np.array([electric, magnetic]), slopes, phase


def _silent_at(first: Line, second: Line) -> float:
    """Return the largest |s| at which two media have one impedance."""
    if not (rate := max(first.branch, second.branch)):
        return 0.0
    mine, theirs = (
        one.impedance**2 * Polynomial([one.branch / rate, 1]) * Polynomial([other.relaxation / rate, 1]) ** 2
        for one, other in ((first, second), (second, first))
    )
    difference = (mine - theirs).trim(1e-14 * first.impedance**2)
    return rate * float(np.abs(difference.roots()).max(initial=0))
