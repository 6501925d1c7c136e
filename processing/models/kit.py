"""The standards of a calibration kit, in the form in which their makers state them."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.traces import Complex, Real
from .fixtures import Fixture

TERMINATIONS = ("open", "short", "load", "none")
_SYSTEM = 50.0  # Ω


@dataclass(frozen=True, kw_only=True)
class Standard:
    """A termination behind an offset line.

    Attributes:
        termination: "open", "short" or "load"; "none" for a thru or a line.
        length: Of the offset, as empty fixture, in m. In a guide that is dispersive, as it should be.
        delay: Of a coaxial offset, one way, in s.
        loss: Of that offset at 1 GHz, in Ω/s.
        impedance: Of that offset, in Ω.
        coefficients: A polynomial in Hz, constant first: an open's capacitance in F, a short's inductance in
            H, or a load's resistance in Ω.
    """

    termination: str = "none"
    length: float = 0.0
    delay: float = 0.0
    loss: float = 0.0
    impedance: float = _SYSTEM
    coefficients: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.termination not in TERMINATIONS:
            raise InputError(f"A termination should be open, short or load, not {self.termination!r}.")
        if not (
            self.impedance > 0
            and self.loss >= 0
            and np.isfinite([self.length, self.delay, *self.coefficients]).all()
        ):
            raise InputError("A standard needs finite numbers, an impedance above zero and no negative loss.")

    def two_port(self, frequency: Real, fixture: Fixture) -> tuple[Complex, Complex]:
        """Return the offset's S11 and S21."""
        omega, skin = 2 * np.pi * frequency, self.loss * np.sqrt(frequency / 1e9)
        path = 1j * omega * self.delay + (1 + 1j) * skin * self.delay / (2 * self.impedance)
        impedance = self.impedance + (1 - 1j) * skin / (2 * omega)
        step, passage = (impedance - _SYSTEM) / (impedance + _SYSTEM), np.exp(-path)
        echoes = 1 - (step * passage) ** 2
        air = np.exp(-fixture.gamma(frequency) * self.length)
        return step * (1 - passage**2) / echoes, passage * (1 - step**2) / echoes * air

    def reflection(self, frequency: Real, fixture: Fixture) -> Complex:
        value = np.polynomial.polynomial.polyval(frequency, self.coefficients or (0.0,))
        if self.termination == "open":
            admittance = 2j * np.pi * frequency * value * _SYSTEM
            end = (1 - admittance) / (1 + admittance)
        else:
            load = (
                2j * np.pi * frequency * value
                if self.termination == "short"
                else value + _SYSTEM * (not self.coefficients)
            )
            end = (load - _SYSTEM) / (load + _SYSTEM)
        s11, s21 = self.two_port(frequency, fixture)
        return s11 + s21**2 * end / (1 - s11 * end)


@dataclass(frozen=True, kw_only=True)
class Kit:
    """Ideal unless stated. A guide has no open, so its `open` is a short with a `length`.

    TRL needs of the `reflect` only whether it is nearer a short or an open, and of the `line` at most a
    rough length, which matters if it is over half a wave longer than the thru.
    """

    name: str = "ideal"
    short: Standard = Standard(termination="short")
    open: Standard = Standard(termination="open")
    load: Standard = Standard(termination="load")
    thru: Standard = Standard()
    reflect: Standard = Standard(termination="short")
    line: Standard = Standard()
