"""From raw traces to what the layered tools read, by the same calibration as any extraction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..calibration.chains import build_chain
from ..calibration.plate import subtract_background
from ..errors import InputError
from ..pipeline import calibrate
from ..recipe import Pair, Recipe
from ..remarks import Remarks
from ..timedomain.placement import Echoes
from ..traces import Sweep, Trace


@dataclass(frozen=True)
class Target:
    """A sample's calibrated sweep, cut to its band.

    Attributes:
        recipe: As the calibrated planes see it.
        offsets, holder: As `fit_stack` takes them.
        record: When the gate closes, in s after the front face's echo; None without a gate.
    """

    sweep: Sweep
    recipe: Recipe
    offsets: Pair
    holder: float | None
    record: float | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, traces: Mapping[str, Trace], recipe: Recipe) -> "Target":
        done, chain = calibrate(traces, recipe), build_chain(traces, recipe, Remarks())
        sweep, seen, warnings = done.sweep, chain.recipe, list(done.warnings)
        sweep = sweep.in_band(*seen.band) if seen.band else sweep
        if seen.impedance or len(set(sweep.impedance)) > 1:
            sweep = sweep.referred_to(seen.impedance or 50.0)
        elif seen.line.is_coax and sweep.impedance[0] not in (1, 50):
            warnings.append(f"The line was taken to be of {sweep.impedance[0]:g} Ω. Give its --impedance.")
        if seen.gap and any(seen.gap):
            warnings.append("The air gap beside the sample is not corrected for in a stack.")
        filled, offsets = seen.thickness + seen.windows, seen.offsets or (0.0, 0.0)
        if seen.holder and not seen.offsets and seen.holder > filled + 1e-6:
            raise InputError("A stack's place in its holder is not searched for. Give --offsets D1.")
        # Between horns, the second plane was put where the stated thickness ends, whatever the true one.
        fixed = seen.holder or ("calibrator" in traces and sweep.ports > 1)

        record, plate = None, chain.traces.get("calibrator")
        if done.gate and isinstance(plate, Sweep) and plate.ports == 1:
            if isinstance(empty := chain.traces.get("background"), Sweep):
                plate = subtract_background(plate, empty)
            echoes = Echoes.of(plate, plate)
            record = (done.gate[1] - echoes.plate_time) % echoes.period
        elif done.gate:
            record = done.gate[1]
        if record is not None:
            record -= float(np.mean(seen.line.gamma(sweep.f).imag / (np.pi * sweep.f))) * offsets[0]
        return cls(sweep, seen, offsets, sum(offsets) + filled if fixed else None, record, tuple(warnings))

    def reflection(self) -> Sweep:
        """Return S11 at the front face."""
        sweep = self.sweep.parameter("S11")
        self.recipe.line.check_propagates(sweep.f, sweep.name)
        ahead = np.exp(2 * self.recipe.line.gamma(sweep.f) * self.offsets[0])
        return replace(sweep, s=sweep.s[:, 0, 0] * ahead)
