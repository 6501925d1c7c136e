"""Two-port calibration between horns, from the empty fixture and a metal plate.

Port 1's plane is the plate's front face. Port 2's is one sample's thickness behind that, so a sample whose
front face is where the plate's was fills the space between them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..core.errors import InputError
from ..core.findings import Finding
from ..core.traces import PARAMETERS, Calibrated, Complex, Sweep
from ..timedomain import gating
from ..timedomain.placement import Echoes
from ..timedomain.transform import frequency_step
from .plate import gated_ratio, subtract_background
from .settings import Placed, SampleSettings


def response(sample: Sweep, plate: Sweep, empty: Sweep, settings: SampleSettings) -> Calibrated:
    """Gated response and isolation. The gate must remove the echoes between sample and horns."""
    if not isinstance(settings.gate, str):
        raise InputError("Each S-parameter needs a gate of its own here. Use `gate=auto` or off, or grl.")
    front, plate_thickness = (settings.offsets or (0.0,))[0], _plate_thickness(settings)
    thickness = settings.thickness + settings.windows
    behind = {"S11": front, "S22": plate_thickness - thickness - front}
    s, noise, flags, warnings = np.zeros_like(sample.s), np.zeros(sample.s.shape), sample.flags, {}
    for name, (row, column) in PARAMETERS.items():
        if not empty.s[:, row, column].any():  # A one-path analyzer.
            continue
        # The plate is the reference of a reflection and the isolation of a transmission; the empty fixture,
        # the other way round.
        reference, nothing = (plate, empty) if row == column else (empty, plate)
        target, system = (
            subtract_background(t.parameter(name), nothing.parameter(name)) for t in (sample, reference)
        )
        ratio = gated_ratio(target, system, thickness, behind.get(name, 0.0), settings.gate)
        s[:, row, column] = ratio.sweep.s[:, 0, 0] * (-1 if row == column else 1)
        noise[:, row, column], flags = ratio.sweep.noise[:, 0, 0], flags | ratio.sweep.flags
        warnings |= dict.fromkeys(ratio.warnings[:1] if not warnings else ())
    air = np.exp(-settings.line.gamma(sample.f) * plate_thickness)
    s[:, [0, 1], [1, 0]] *= air[:, None]
    sweep = Sweep(sample.f, _to_sample(s, sample, settings), sample.name, noise=noise, flags=flags)
    return Calibrated(
        sweep,
        None,
        (Finding("Calibration: gated response and isolation.", "calibration", "note"),),
        tuple(warnings),
    )


def gate_reflect_line(sample: Sweep, plate: Sweep, empty: Sweep, settings: SampleSettings) -> Calibrated:
    """Solve both horns' error boxes (Bartley and Begley, 2005). The analyzer is calibrated at the cables.

    A gate gives each horn's own reflection. The plate and the empty fixture then give the rest in closed
    form.
    """
    if not (empty.s[:, 1, 1].any() and empty.s[:, 0, 1].any()):
        raise InputError("Gate-reflect-line needs all four S-parameters. Use `calibration=response`.")
    horns = _horn_reflections(empty, plate)
    outer = np.array([horn.s[:, 0, 0] for horn in horns])
    diagonal = np.s_[:, [0, 1], [0, 1]]
    of_plate, of_empty = plate.s[diagonal].T - outer, empty.s[diagonal].T - outer
    through = (empty.s - plate.s)[:, [1, 0], [0, 1]].T
    air = np.exp(-settings.line.gamma(sample.f) * _plate_thickness(settings))

    # `loop` is the gain of one trip from horn to horn and back.
    loop = of_empty.prod(axis=0) / through.prod(axis=0)
    inner = -((of_empty / of_plate)[::-1] * (1 - loop) + loop) / air**2
    tracking = np.empty_like(sample.s)
    tracking[diagonal] = (-of_plate * (1 + inner)).T
    tracking[:, [1, 0], [0, 1]] = (through * (1 - loop) / air).T
    leak = plate.s.copy()
    leak[diagonal] = outer.T
    seen = (sample.s - leak) / tracking
    s = seen @ np.linalg.inv(np.eye(2) + inner.T[:, :, None] * seen)

    flags = sample.flags | horns[0].flags | horns[1].flags
    sweep = Sweep(sample.f, _to_sample(s, sample, settings), sample.name, flags=flags)
    return Calibrated(sweep, None, (Finding("Calibration: gate-reflect-line.", "calibration", "note"),))


@lru_cache(maxsize=2)
def _horn_reflections(empty: Sweep, plate: Sweep) -> tuple[Sweep, ...]:
    return tuple(_horn_reflection(empty.parameter(name), plate.parameter(name)) for name in ("S11", "S22"))


def _horn_reflection(empty: Sweep, plate: Sweep) -> Sweep:
    """Keep what returns before the plate's echo could."""
    difference = subtract_background(plate, empty)
    echoes, shoulder = Echoes.of(difference, difference), gating.shoulder_width(empty)
    # The far horn's echo comes at twice the plate's time, and must not wrap back to the start.
    if 2 * echoes.plate_time + 3 * shoulder > echoes.period or echoes.plate_time < 3 * shoulder:
        needed = int(2 * empty.f.size * max(1, (echoes.plate_time + 2 * shoulder) * frequency_step(empty)))
        raise InputError(
            "The horn's own reflection cannot be told from the plate's and the far horn's. Calibrate the "
            f"analyzer at the cables, and sweep a wide band in {needed} points or more."
        )
    return gating.gate(empty, -shoulder, echoes.plate_time)


def _plate_thickness(settings: SampleSettings) -> float:
    if settings.plate_thickness is None:
        raise InputError("Give the `plate_thickness`: it sets port 2's plane.")
    return settings.plate_thickness


def _to_sample(s: Complex, sample: Sweep, settings: SampleSettings) -> Complex:
    """Move port 2's plane from the plate's back face."""
    beyond = settings.thickness + settings.windows - _plate_thickness(settings)
    passage = np.exp(-settings.line.gamma(sample.f)[:, None] * np.array([0, beyond]))
    return s * passage[:, :, None] * passage[:, None, :]


def between_planes(settings: Placed) -> Placed:
    """Return the settings as the calibrated planes see them."""
    front = (settings.offsets or (0.0,))[0]
    return replace(settings, offsets=(front, -front), holder=settings.thickness + settings.windows)
