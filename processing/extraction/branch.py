"""Choose the branch of ln P: how many whole turns of phase the sample holds."""

from dataclasses import dataclass

import numpy as np

from ..traces import Complex, Mask, Real
from .causal import causal_fit, spread
from .faces import Faces
from .section import Section

_SCORED_POINTS = 60
_MOST_CANDIDATES = 400
_SHORTEST_STRETCH = 8  # A shorter stretch between gaps gets no branch of its own.
_CLEAR_MARGIN = 0.02  # rad rms. Errors of calibration can close a smaller lead.


@dataclass(frozen=True)
class Branch:
    path: Complex
    ambiguous: Mask
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def choose_branch(
    section: Section, faces: Faces, interface: Complex, passage: Complex, path_error: Real, magnetic: bool
) -> Branch:
    """Unwrap the passage P into γL, with one whole number of turns for each unbroken stretch of the sweep."""
    # S21 is unwrapped, not P: it has no glitches at half-wave points, and never differs from P by over π.
    # A sample delays, so a step forward of over half a turn is likelier than a step back of over a quarter.
    steps = (-np.diff(np.angle(faces.transmission)) + np.pi / 2) % (2 * np.pi) - np.pi / 2
    phase = -np.angle(faces.transmission[0]) + np.concatenate([[0], np.cumsum(steps)])
    path = -np.log(np.abs(passage)) + 1j * (phase - np.nan_to_num(np.angle(passage / faces.transmission)))

    stretches = _stretches(section.frequency, steps, faces.above_noise & np.isfinite(path))
    ambiguous, turns = np.ones(path.size, bool), np.zeros(path.size)
    notes, warnings = [], []
    for stretch in stretches:
        points = stretch[spread(stretch.size, _SCORED_POINTS)]
        evidence = _Evidence(
            section[points], interface[points], faces.reflection[points], 1 / path_error[points], magnetic
        )
        candidates = _candidates(section[points], path[points].imag)
        scores = np.array([evidence.misfit(path[points] + 2j * np.pi * turn) for turn in candidates])
        best, second = np.argsort(scores)[:2]
        turns[stretch[0] if notes else 0 :] = candidates[best]
        clear = scores[second] > max(2 * scores[best], np.hypot(scores[best], _CLEAR_MARGIN))
        ambiguous[stretch] = not clear
        branch, other = (round(path[stretch[0]].imag / (2 * np.pi)) + candidates[i] for i in (best, second))
        notes.append(
            f"The phase starts on branch {branch}, which misfits by {scores[best]:.2g}; the next best, "
            f"branch {other}, misfits by {scores[second]:.2g}."
        )
        if not clear and not warnings:
            warnings.append(
                f"Phase branches {branch} and {other} fit alike, and give different results. "
                "Check the lengths, or use a wider sweep or a thinner sample."
            )
    if len(stretches) > 1:
        notes = [f"The phase branch was chosen for each of {len(stretches)} separate stretches of the sweep."]
    if steps.size and np.median(steps[faces.above_noise[1:]] if stretches else 0) > np.pi:
        warnings.append("The phase moves by over half a turn from point to point. Sweep more points.")
    return Branch(path + 2j * np.pi * turns, ambiguous, tuple(notes), tuple(warnings))


def _stretches(frequency: Real, steps: Real, usable: Mask) -> list[Real]:
    """Return the indices of each run of points along which the phase can be followed."""
    linked = usable[1:] & usable[:-1]
    if linked.any():
        gaps = np.diff(frequency)
        expected = np.abs(np.median((steps / gaps)[linked])) * gaps
        linked &= (expected < np.pi / 2) | (gaps < 3 * np.median(gaps))
    runs = [run for run in np.split(np.arange(usable.size), np.flatnonzero(~linked) + 1) if usable[run[0]]]
    shortest = min(_SHORTEST_STRETCH, max((run.size for run in runs), default=0))
    return [run for run in runs if run.size >= shortest]


def _candidates(section: Section, phase: Real) -> Real:
    """Return the turns worth trying: from the fewest that give a delay, to well past the group delay."""
    frequency, mean = section.frequency, phase.mean()
    lowest = int(np.ceil((-0.5 - mean) / (2 * np.pi)))
    if phase.size < _SHORTEST_STRETCH:
        from_delay = 10 * section.vacuum_phase.mean()
    else:
        from_delay = frequency.mean() * np.polyfit(frequency / frequency[-1], phase, 1)[0] / frequency[-1]
    highest = max(lowest, int((1.25 * from_delay - mean) / (2 * np.pi))) + 3
    return np.arange(max(lowest, highest - _MOST_CANDIDATES), highest + 1)


@dataclass(frozen=True)
class _Evidence:
    """What a branch is judged by, at a few points of the sweep."""

    section: Section
    interface: Complex
    reflection: Complex
    weight: Real
    magnetic: bool

    def misfit(self, path: Complex) -> float:
        """Return how badly a path fits, roughly in radians rms."""
        section = self.section
        index = np.sqrt(section.eps_mu(path))
        index = np.where(np.real(index) < np.imag(index), -index, index)
        path_per_index = np.abs(2 * index / section.eps_per_path(path))
        fitted = causal_fit(section.frequency, index, self.weight * path_per_index)
        dispersion = self._rms(np.abs(index - fitted) * path_per_index)

        if self.magnetic:
            gains = [np.maximum(0, np.sin(np.angle(value))) for value in section.split(path, self.interface)]
            other = np.nanmedian(gains[0] + gains[1])
        else:
            expected = section.dielectric_response(path)[0]
            other = self._rms(np.minimum(abs(expected - self.reflection), abs(expected + self.reflection)))

        # Among equals, prefer the thinnest sample not faster than light. Too slight to settle a doubt.
        preference = 1e-6 * abs(path.imag.mean()) + 0.002 * (np.median(np.abs(index)) < 0.9)
        return float(np.nan_to_num(np.hypot(dispersion, other) + preference, nan=np.inf))

    def _rms(self, values: Real) -> float:
        return float(np.sqrt(np.nansum((values * self.weight) ** 2) / np.nansum(self.weight**2)))
