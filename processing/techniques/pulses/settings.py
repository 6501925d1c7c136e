"""What the user says about a pair of pulses."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...core.errors import InputError
from ...core.notation import LENGTH, LENGTH_OR_ZERO, NUMBER, OPTICAL_BAND, SWITCH, TIME
from ...core.settings import Setting, Settings
from ...core.traces import Pair
from ...models.layers import KNOWN_LAYERS, Layer

U_AMPLITUDE = 0.005
_MOST_WINDOWS = 4


@dataclass(frozen=True, kw_only=True)
class PulseSettings(Settings):
    thickness: Annotated[float, Setting(LENGTH, "Of the sample. A dotTHz file's own unless given.", "470um")]
    band: Annotated[
        Pair | None, Setting(OPTICAL_BAND, "Use these frequencies or wavelengths alone.", "0.3THz:1.2THz")
    ] = None
    front: Annotated[
        tuple[Layer, ...],
        Setting(
            KNOWN_LAYERS, "A window or substrate before the sample. The reference has it too.", "1.25mm:3.85"
        ),
    ] = ()
    back: Annotated[
        tuple[Layer, ...], Setting(KNOWN_LAYERS, "One behind it. List either along the beam.", "1.25mm:3.85")
    ] = ()
    reflection: Annotated[bool, Setting(SWITCH, "The reference is a mirror in the front face's plane.")] = (
        False
    )
    solve_thickness: Annotated[bool, Setting(SWITCH, "Refine the thickness from the echoes.")] = False
    reverse_time: Annotated[bool, Setting(SWITCH, "A larger time in the records is earlier.")] = False
    u_thickness: Annotated[
        float | None, Setting(LENGTH_OR_ZERO, "Standard uncertainty of the thickness.", "10um", "Uncertainty")
    ] = None
    u_delay: Annotated[
        float | None, Setting(TIME, "Of the timing between the two records.", "2fs", "Uncertainty")
    ] = None
    u_amplitude: Annotated[float, Setting(NUMBER, "Of their relative strength.", page="Uncertainty")] = (
        U_AMPLITUDE
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reflection and self.solve_thickness:
            raise InputError("`solve_thickness` needs the pulse in transmission. Drop it, or `reflection`.")
        if (self.front or self.back) and (self.reflection or self.solve_thickness):
            raise InputError("With `front` or `back`, there is neither `reflection` nor `solve_thickness`.")
        if len(windows := self.front + self.back) > _MOST_WINDOWS:
            raise InputError(f"`front` and `back` take up to {_MOST_WINDOWS} layers together.")
        if not all(np.real(one.eps) > 0 < np.real(one.mu) and 0 < one.thickness < 0.1 for one in windows):
            raise InputError(
                "A layer in `front` or `back` should have ε′ and a thickness above zero, and be under 100 mm."
            )
