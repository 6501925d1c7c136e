"""The natural resonances of a stack: the poles of its reflection, and their residues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.errors import InputError
from ....core.progress import checkpoint
from ....core.traces import Complex, Integers, Real
from ....models.layers import Layer
from .contour import count_zeros, find_zeros
from .laplace import CausalStack

MOST_POLES = 5000


@dataclass(frozen=True, eq=False, kw_only=True)
class Modes:
    """The impulse response's late time is Σ A·exp(st), over these poles and the complex ones' conjugates.

    Attributes:
        poles: s in 1/s, by rising Im s, from the real ones on.
        residues: A in 1/s, with time counted from the front face.
        count: How many poles the argument principle shows in the band.
        late_time: When the echo of the last face returns, in s.
        pure: Whether the series is the whole late time. A lossy backing adds a tail.
    """

    poles: Complex
    residues: Complex
    count: int
    late_time: float
    pure: bool


def natural_modes(
    layers: Sequence[Layer],
    fmax: float,
    *,
    backing: str | Layer = "air",
    angle: float = 0.0,
    polarization: str = "te",
) -> Modes:
    """Return every pole of a plane wave's reflection with 0 ≤ Im s ≤ 2π·`fmax`, with no starting guess.

    The stack is as for `stack_response`, with real ε and μ and any conductivity. `fmax` is in Hz.

    Raises:
        InputError: If the stack is impossible, or fewer poles are found than the argument principle counts.
    """
    stack = CausalStack.of(layers, backing, angle, polarization)
    poles, residues, count = poles_of(stack, fmax)
    with np.errstate(all="ignore"):  # A fast pole behind a matched layer has no residue that a float holds.
        residues = residues * np.exp(-poles * stack.lead)
    late_time = stack.lead + stack.round_trip
    return Modes(poles=poles, residues=residues, count=count, late_time=late_time, pure=not stack.cut)


def poles_of(stack: CausalStack, fmax: float) -> tuple[Complex, Complex, int]:
    """Return the poles, their residues with time counted from the first reflecting face, and the count."""
    if not 0 < fmax < 1e18:
        raise InputError(f"`fmax` should be above zero and under 1e18 Hz, not {fmax:g} Hz.")
    height, trip = 2 * math.pi * fmax, stack.round_trip
    # A conductive layer has a real pole for each half wave that fits in it, where γ is imaginary.
    overdamped = sum(line.branch * line.delay for line in stack.layers) / math.pi
    if (expected := fmax * trip + overdamped) > MOST_POLES:
        remedy = "Lower `fmax`" if fmax * trip > overdamped else "Make the opaque conductor the `backing`"
        raise InputError(f"This stack has about {expected:.2g} poles; the limit is {MOST_POLES}. {remedy}.")

    def logarithm(s: Complex) -> tuple[Complex, Complex]:
        _, incident, slope, scale = stack.waves(s)
        return np.log(incident) + scale, np.where(incident == 0, np.inf, slope / incident)

    stride = 2 / trip if trip else height
    top = height + 0.0137 * stride  # A pole at the very edge of the band is to be inside the contour.
    with np.errstate(all="ignore"):
        left = -stack.leftmost(top)
        whole = _strips(stack, left, np.array([0, top]), stride)
        counted = int(count_zeros(logarithm, whole, stride)[0] @ np.where(whole[:, 2] == 0, 1, 2))
        edges = np.linspace(0, top, 2 + int(top / stride / 1.618))
        poles = find_zeros(logarithm, _strips(stack, left, edges, stride), stride)
        reflected, _, slope, _ = stack.waves(poles)
    real = int(np.count_nonzero(poles.imag == 0))
    if 2 * poles.size - real != counted:
        raise InputError(
            f"The argument principle counts {counted} poles with their conjugates, but "
            f"{2 * poles.size - real} were found. Two may coincide, or a face may barely reflect."
        )
    residues = reflected / slope
    residues = np.where(poles.imag == 0, residues.real, residues)
    order = np.lexsort((-poles.real, poles.imag))
    order = order[poles.imag[order] <= height * (1 + 1e-12)]
    return poles[order], residues[order], (counted + real) // 2 - (poles.size - order.size)


def _strips(stack: CausalStack, left: float, edges: Real, stride: float) -> Real:
    """Return boxes between the heights `edges`. The lowest keeps clear of the branch cut."""
    right = 0.4142 * stride  # A passive stack has no pole to the right of the axis.
    boxes = np.column_stack(np.broadcast_arrays(left, right, edges[:-1], edges[1:]))
    if not stack.cut:
        return boxes
    end, lip = -stack.cut * (1 + 1e-11), 1e-10 * min(stack.cut, stride)
    return np.vstack([[left, end, 0, edges[1]], [end, right, lip, edges[1]], boxes[1:]])


def link_poles(steps: Sequence[Complex]) -> list[Integers]:
    """Return a track number, from 1, for each pole of each step of a parameter.

    Poles are paired by least total distance from where their tracks were heading. One that enters the band,
    or jumps further than to its neighbour, starts a new track.
    """
    from scipy.optimize import linear_sum_assignment

    tracks, used = list[Integers](), 0
    heading = np.zeros(0, complex)
    for place, poles in enumerate(steps):
        checkpoint()
        numbers, motion = np.zeros(poles.size, int), np.zeros(poles.size, complex)
        if heading.size and poles.size:
            gaps = np.abs(poles[:, None] - poles) + np.diag(np.full(poles.size, np.inf))
            reach = np.minimum(gaps.min(axis=1), np.abs(poles))
            distance = np.abs(poles[:, None] - heading) / reach[:, None]
            new, old = linear_sum_assignment(np.minimum(distance, 1) ** 2)
            near = distance[new, old] < 1
            new, old = new[near], old[near]
            numbers[new], motion[new] = tracks[-1][old], poles[new] - steps[place - 1][old]
        fresh = np.flatnonzero(numbers == 0)
        numbers[fresh], used = used + 1 + np.arange(fresh.size), used + fresh.size
        tracks.append(numbers)
        heading = poles + motion
    return tracks
