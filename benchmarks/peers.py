"""permabench beside other programs that do the same. Each pair is first checked to agree."""

import cmath
import io
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from timing import Row, faster, seconds, within

from permabench.acquisition import load_sequence, read_sweep_file, run_sequence
from permabench.acquisition.formats.results import sweep_touchstone
from permabench.processing import Layer, Recipe, Sweep, extract, process, slab_sweep, stack_response
from permabench.processing.layered import natural_modes
from permabench.simulators import ArchScene, LineScene, SimulatedBench
from permabench.simulators.analyzers.errors import waves

LIGHT = 299_792_458.0
EPS = 3.19 - 0.03j
GEOMETRY = {"fixture": "WR90", "thickness": 20e-3, "offsets": (30e-3, 50e-3)}
OPTIONS = ["--fixture", "WR90", "--thickness", "20mm", "--offsets", "30mm:50mm"]


def noisy(frequency: np.ndarray, s: np.ndarray) -> Sweep:
    return Sweep(
        frequency, s + 1e-3 * np.random.default_rng(0).normal(size=(*s.shape, 2)).view(complex)[..., 0]
    )


def guide_sweep(points: int = 1601) -> Sweep:
    frequency = np.linspace(8.2e9, 12.4e9, points)
    return noisy(frequency, slab_sweep(frequency, eps=EPS, **GEOMETRY).s)


def extraction(_: Path) -> Row:
    from scipy.optimize import root

    sweep, thickness, air = guide_sweep(), GEOMETRY["thickness"], sum(GEOMETRY["offsets"])

    def residual(parts: np.ndarray, frequency: float, s: np.ndarray) -> tuple[float, float]:
        """Baker-Jarvis's equation, as one would write it with numpy."""
        across, free = (np.pi / 22.86e-3) ** 2, (2 * np.pi * frequency / LIGHT) ** 2
        empty, filled = 1j * np.sqrt(free - across), 1j * np.sqrt(free * complex(*parts) - across)
        face, passage = (empty - filled) / (empty + filled), np.exp(-filled * thickness)
        model = np.exp(-2 * empty * air) * (passage**2 - face**2) / (1 - (face * passage) ** 2)
        miss = s[1, 0] * s[0, 1] - s[0, 0] * s[1, 1] - model
        return miss.real, miss.imag

    def theirs() -> list[complex]:
        return [complex(*root(residual, (3.2, 0.0), point).x) for point in zip(sweep.f, sweep.s, strict=True)]

    assert np.abs(extract(sweep, **GEOMETRY).eps - theirs()).max() < 0.005
    ours, peer = seconds(lambda: extract(sweep, **GEOMETRY), theirs)
    return faster("extract, beside scipy's root with a good guess", ours, peer, 20)


def diagnosis(_: Path) -> Row:
    """The dearest case: no lengths and a wrong thickness, so that every account needs its own planes."""
    sweep, wrong = guide_sweep(), {"fixture": GEOMETRY["fixture"], "thickness": 1.3 * GEOMETRY["thickness"]}
    assert extract(sweep, **wrong).findings[0].code == "wrong_thickness"
    ours, fitting = seconds(lambda: extract(sweep, **wrong), lambda: extract(sweep, **GEOMETRY))
    return within("Naming a mistake, beside a sweep that fits", ours, fitting, 100)


def forward_model(_: Path) -> Row:
    import tmm

    frequency, layers = (
        np.linspace(2e9, 18e9, 1601),
        [Layer(5e-3, 4.8 - 0.1j), Layer(9e-3, 2.5), Layer(3e-3, 3.2)],
    )
    indices = [1, *(cmath.sqrt(layer.eps).conjugate() for layer in layers), 1]
    depths = [np.inf, *(layer.thickness for layer in layers), np.inf]

    def theirs() -> np.ndarray:
        return np.conj([tmm.coh_tmm("s", indices, depths, 0, LIGHT / one)["r"] for one in frequency])

    assert np.abs(stack_response(frequency, layers)[0] - theirs()).max() < 1e-9
    ours, peer = seconds(lambda: [stack_response(frequency, layers) for _ in range(20)], theirs)
    return faster("Three layers, beside tmm", ours / 20, peer, 200)


def poles(_: Path) -> Row:
    from cxroots import Rectangle

    layers, fmax = [Layer(25e-3, 4.8), Layer(24e-3, 2.5)], 32e9
    first, second = (layer.thickness * layer.eps**0.5 / LIGHT * 1e9 for layer in layers)  # In ns.
    front, inner, back = ((a - b) / (a + b) for a, b in pairwise(np.sqrt([1, 4.8, 2.5, 1])))
    terms = np.array([1, front * inner, inner * back, front * back])
    delays = 2 * np.array([0, first, second, first + second])

    def theirs() -> np.ndarray:
        region = Rectangle([-25, 0], [-1, 2 * np.pi * fmax / 1e9])
        found = region.roots(
            lambda s: np.exp(-np.multiply.outer(s, delays)) @ terms,
            lambda s: np.exp(-np.multiply.outer(s, delays)) @ (-delays * terms),
        )
        return 1e9 * np.array(found.roots)

    mine = natural_modes(layers, fmax).poles
    assert len(found := theirs()) == len(mine) == 20
    assert np.abs(mine[:, None] - found).min(axis=0).max() < 1e-6 * fmax
    ours, peer = seconds(lambda: [natural_modes(layers, fmax) for _ in range(20)], theirs, rounds=2)
    return faster("20 poles with their count, beside cxroots", ours / 20, peer, 200)


def whole_frame(_: Path) -> Row:
    frequency, traces = np.linspace(8.2e9, 12.4e9, 1601), {}
    for role in ("thru", "reflect", "line", "sample"):
        entering, leaving = waves(frequency, LineScene(contents=role).response(frequency, 0), False)
        traces[role] = noisy(frequency, leaving) if role == "sample" else Sweep(frequency, leaving)
        if role == "thru":
            traces["switch-terms"] = Sweep(frequency, entering / leaving * (1 - np.eye(2)))
    recipe = Recipe(**GEOMETRY, gate=(-1e-9, 5e-9))
    assert np.abs(process(traces, recipe).result.eps - EPS).max() < 0.01
    (ours,) = seconds(lambda: process(traces, recipe), rounds=60)
    return within("Correct by TRL, gate and extract, beside a frame at 30 a second", ours, 1 / 30, 0.5)


def sequence(folder: Path) -> Row:
    sweep = {"start": "2GHz", "stop": "18GHz", "averages": 32, "dwell": "10ms", "correction": "off"}
    recipe = {"fixture": "arch", "thickness": "25mm", "backing": "metal", "angle": 5.75}
    plan = load_sequence({"sweep": sweep, "recipe": recipe, "samples": [{"name": "sheet"}]})
    with SimulatedBench(ArchScene(), real_time=True) as bench:
        began = time.perf_counter()
        run_sequence(
            plan, folder / "a.run", resource=bench.resource, operator=lambda step: bench.place(step.role)
        )
        ours, sweeping = time.perf_counter() - began, bench._instrument._receiver._elapsed
    return within("Perry's arch sequence, beside the instrument's own time", ours, sweeping, 1.02)


def touchstone(folder: Path) -> Row:
    import skrf

    sweep, path = guide_sweep(100_001), folder / "long.s2p"
    pairs = sweep.s.transpose(0, 2, 1).reshape(-1, 4).view(float)
    np.savetxt(path, np.column_stack([sweep.f, pairs]), "%.9e", header="Hz S RI R 50")

    def theirs() -> np.ndarray:
        text = io.StringIO(path.read_text())
        text.name = path.name
        return skrf.Network(text).s

    assert (read_sweep_file(path).sweep.s == theirs()).all()
    ours, peer = seconds(lambda: read_sweep_file(path), theirs, rounds=3)
    return within("Read 100,001 points, beside scikit-rf", ours, peer, 1.2)


def whole_process(folder: Path) -> Row:
    (folder / "a.s2p").write_text(sweep_touchstone(guide_sweep()))

    def python(*arguments: str) -> None:
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True, timeout=120)

    ours, peer = seconds(
        lambda: python("-m", "permabench.app", "extract", "a.s2p", *OPTIONS, "--csv", "-"),
        lambda: python("-c", "import skrf, scipy.signal"),
    )
    return within("permabench extract, beside importing skrf and scipy.signal", ours, peer, 1)
