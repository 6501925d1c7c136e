"""What instruments measure: sweeps over frequency and waveforms over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .findings import Finding
from .units import format_span

# Loose on purpose: numpy's type stubs lose the precision and kind of an array in mixed arithmetic.
Real = np.ndarray[Any, Any]
Complex = np.ndarray[Any, Any]
Integers = np.ndarray[Any, Any]
Mask = np.ndarray[Any, Any]
Pair = tuple[float, float]
Gate = Pair | Literal["auto", "off"]

SIMULATED_SERIAL = "SIMULATED"  # Stands in a simulator's identity, where an instrument has its serial number.

# The name of each two-port S-parameter, and its row and column.
PARAMETERS = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}


class Network(Protocol):
    """Anything with frequencies in Hz and S-parameters, such as an `skrf.Network` or a `Sweep`."""

    @property
    def f(self) -> Any: ...

    @property
    def s(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Sweep:
    """S-parameters at rising frequencies.

    Attributes:
        frequency: In Hz.
        s: Shape (points, ports, ports); `s[:, 1, 0]` is S21. A single trace counts as one port.
        name: What messages call this sweep.
        noise: The rms random error of each element of `s`; zero where it is to be read from the trace.
        uncertainty: A stated standard uncertainty that includes the calibration's, such as a METAS file's:
            along each element of `s` in the real part, and across it in the imaginary part.
        impedance: What each port is referred to, in Ω.
        flags: `Flag` bits for each point, which pass on to any result.
    """

    frequency: Real
    s: Complex
    name: str = "The sweep"
    noise: Real = field(default_factory=lambda: np.zeros(()), kw_only=True, repr=False)
    uncertainty: Complex = field(default_factory=lambda: np.zeros((), complex), kw_only=True, repr=False)
    impedance: Real = field(default_factory=lambda: np.array(50.0), kw_only=True, repr=False)
    flags: Integers = field(default_factory=lambda: np.zeros((), int), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        frequency = _axis(self.frequency, self.name, "frequencies")
        s = _finite(self.s, complex, self.name, "S-parameters")
        if s.ndim == 1:
            s = s[:, None, None]
        if s.ndim != 3 or s.shape != (frequency.size, s.shape[1], s.shape[1]):
            raise InputError(
                f"{self.name} has {frequency.size} frequencies, and S-parameters of shape {s.shape}. "
                "The shape should be (points, ports, ports)."
            )
        if frequency[0] < 0:
            raise InputError(f"{self.name} has negative frequencies.")
        object.__setattr__(self, "frequency", frequency)
        object.__setattr__(self, "s", s)
        object.__setattr__(self, "noise", np.broadcast_to(self.noise, s.shape))
        object.__setattr__(self, "uncertainty", np.broadcast_to(self.uncertainty, s.shape))
        object.__setattr__(self, "impedance", np.broadcast_to(self.impedance, s.shape[1:2]))
        object.__setattr__(self, "flags", np.broadcast_to(self.flags, frequency.shape))

    @property
    def f(self) -> Real:
        """The frequencies, under scikit-rf's name for them."""
        return self.frequency

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    def describe_grid(self) -> str:
        return f"{self.frequency.size} points, {format_span(self.f[0], self.f[-1], 'frequency')}"

    def in_band(self, low: float, high: float) -> "Sweep":
        """Return the points from `low` to `high` Hz, both included."""
        keep = (self.frequency >= low * (1 - 1e-12)) & (self.frequency <= high * (1 + 1e-12))
        if not keep.any():
            raise InputError(
                f"{self.name} ({self.describe_grid()}) has no point from "
                f"{format_span(low, high, 'frequency')}. Check `band`."
            )
        return self if keep.all() else self._part(keep, frequency=self.f[keep], flags=self.flags[keep])

    def parameter(self, name: str) -> "Sweep":
        """Return one of S11, S21, S12 and S22 as a sweep of its own."""
        row, column = PARAMETERS.get(name.upper(), (self.ports, self.ports))
        if max(row, column) >= self.ports:
            raise InputError(f"{self.name} holds no {name}. Check `parameter`.")
        return self._part(np.s_[:, row : row + 1, column : column + 1], impedance=self.impedance[row])

    def at_ports(self, ports: Sequence[int]) -> "Sweep":
        """Return the network between some ports, counted from 1, in the order given."""
        if len(set(ports)) != len(ports) or not all(1 <= port <= self.ports for port in ports):
            raise InputError(f"{self.name} has {self.ports} port(s). Check `ports`.")
        chosen = np.array(ports) - 1
        return self._part(np.s_[:, chosen[:, None], chosen], impedance=self.impedance[chosen])

    def referred_to(self, impedance: float) -> "Sweep":
        """Return the same network as ports of this real impedance would see it."""
        if (self.impedance == impedance).all():
            return self
        step = (impedance - self.impedance) / (impedance + self.impedance)
        scale = np.sqrt(1 - step**2)
        try:
            s = (self.s - np.diag(step)) @ np.linalg.inv(np.eye(self.ports) - step[:, None] * self.s)
        except np.linalg.LinAlgError:
            raise InputError(
                f"{self.name} is not passive, and cannot be referred to {impedance:g} Ω."
            ) from None
        return replace(self, s=s * scale / scale[:, None], impedance=np.array(impedance))

    def _part(self, index: Any, **others: Any) -> "Sweep":
        return replace(
            self, s=self.s[index], noise=self.noise[index], uncertainty=self.uncertainty[index], **others
        )


@dataclass(frozen=True, eq=False)
class Waveform:
    """A real signal at rising times, in s.

    Attributes:
        clipped: How many of the values lay outside the oscilloscope's range, and so are wrong.
        unit: Of the values. Only waveforms in the same unit can be combined.
    """

    time: Real
    values: Real
    name: str = "The waveform"
    clipped: int = field(default=0, kw_only=True)
    unit: str = field(default="V", kw_only=True)

    def __post_init__(self) -> None:
        time = _axis(self.time, self.name, "times")
        values = _finite(self.values, float, self.name, "values")
        if values.shape != time.shape:
            raise InputError(f"{self.name} has {time.size} times, and values of shape {values.shape}.")
        object.__setattr__(self, "time", time)
        object.__setattr__(self, "values", values)


Trace = Sweep | Waveform


@dataclass(frozen=True)
class Calibrated:
    """A sample's own S-parameters, and the gate that was used, in s on the raw traces' time axis.

    `origin` is where port 1's plane lies on that axis, if known. `ungated` is the sweep as a gate saw it.
    `raw` has the traces by role; of a reflection, only its S-parameter.
    """

    sweep: Sweep
    gate: Pair | None = None
    notes: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    origin: float | None = 0.0
    ungated: Sweep | None = None
    raw: Mapping[str, Trace] = field(default_factory=dict, repr=False)


def as_sweep(network: Network) -> Sweep:
    if isinstance(network, Sweep):
        return network
    if not (hasattr(network, "f") and hasattr(network, "s")):
        raise InputError(f"Expected an skrf.Network or a Sweep, not {type(network).__name__}.")
    sweep = Sweep(network.f, network.s, getattr(network, "name", None) or "The sweep")
    # An impedance that is complex or varies with frequency is a medium's own, to which `s` is normalized.
    z0 = np.asarray(getattr(network, "z0", ()))
    if z0.shape == sweep.s.shape[:2] and (z0 == np.abs(z0[0])).all() and z0.all():
        return replace(sweep, impedance=np.abs(z0[0]))
    return sweep


def check_same_grid(first: Sweep, second: Sweep) -> None:
    if first.ports != second.ports:
        raise InputError(f"{first.name} has {first.ports} port(s), but {second.name} has {second.ports}.")
    if first.f.size != second.f.size or not np.allclose(first.f, second.f, rtol=1e-7, atol=0):
        raise InputError(
            f"{first.name} ({first.describe_grid()}) and {second.name} ({second.describe_grid()}) "
            "were swept at different frequencies. Measure both with the same settings."
        )


def decibels(values: Complex) -> Real:
    """Return 20 log₁₀ of an amplitude, and NaN where it is zero."""
    magnitude = np.abs(values)
    return 20 * np.log10(np.where(magnitude > 0, magnitude, np.nan))


def _finite(values: Any, kind: type, name: str, what: str) -> NDArray[Any]:
    """Return a read-only copy: raw traces are the record, and nothing may change them."""
    try:
        array = np.array(values, dtype=kind, ndmin=1, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} has {what} that are not numbers.") from None
    if not np.isfinite(array).all():
        point = np.argwhere(~np.isfinite(array))[0][0] + 1
        raise InputError(f"{name} has {what} that are NaN or infinite, first at point {point}.")
    array.flags.writeable = False
    return array


def _axis(values: Any, name: str, what: str) -> Real:
    axis = _finite(values, float, name, what)
    if axis.ndim != 1 or axis.size == 0:
        raise InputError(f"{name} needs a list of one or more {what}.")
    if (np.diff(axis) <= 0).any():
        point = np.argmax(np.diff(axis) <= 0) + 2
        raise InputError(f"{name} has {what} that repeat or fall, first at point {point}.")
    return axis
