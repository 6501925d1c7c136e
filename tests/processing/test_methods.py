"""One contract for every method: model, extract, recover. Then what only some of them do."""

import numpy as np
import pytest
import reference
from cases import CASES, FREQUENCY, measure

from permabench.processing import Flag, Layer, Sweep, extract
from permabench.processing.techniques.slab.methods.table import METHODS

WIDE = np.linspace(0.5e9, 18e9, 351)


def noisy(frequency, s, noise=3e-4):
    return Sweep(frequency, reference.noisy(s, noise, np.random.default_rng(0)))


def test_every_method_is_under_the_contract():
    assert {method for method, _ in CASES.values()} == set(METHODS) - {"auto"}


@pytest.mark.parametrize("case", CASES)
def test_a_method_recovers_what_was_modelled(case):
    result, eps, mu = measure(case)
    assert result.method == CASES[case][0]
    assert f"Method: {result.method} (" in " ".join(result.notes)
    assert result.eps == pytest.approx(eps, rel=1e-6)
    assert result.mu == pytest.approx(mu, rel=1e-6)
    assert result.trusted.all()
    assert not result.warnings
    assert all(np.isfinite(u).all() for u in result.uncertainty.values())
    assert (result.uncertainty["eps_real"] > 0).all()


@pytest.mark.parametrize("ohms", [5, 120, 3000])
@pytest.mark.parametrize("substrate", [[], [(1e-3, 4.4 - 0.08j, 1)]])
def test_a_film_gives_its_sheet_impedance(ohms, substrate):
    film = (2e-7, reference.conducting(FREQUENCY, 1, 1 / (ohms * 2e-7)), 1)
    s = reference.two_port(FREQUENCY, [(0.02, 1, 1), film, *substrate, (0.03, 1, 1)], fixture="WR90")
    back = [Layer(*layer) for layer in substrate]
    result = extract(
        noisy(FREQUENCY, s, 1e-4),
        "WR90",
        2e-7,
        offsets=(0.02, 0.03),
        back=back,
        u_offsets=1e-5,
        u_windows=1e-3,
    )
    assert result.sheet_impedance == pytest.approx(np.full(61, ohms), rel=0.02)
    assert result.trusted.all()
    assert result.budget["thickness"]["sheet_resistance"].max() < 1e-3 * ohms


@pytest.mark.parametrize(("angle", "polarization"), [(0.6, "te"), (0.6, "tm")])
def test_oblique_incidence(angle, polarization):
    line = {"angle": angle, "polarization": polarization}
    for thickness, eps, mu in ((4e-3, 5 - 0.2j, 1), (2e-3, 5 - 0.2j, 2 - 0.5j), (1e-6, 1 - 1e4j, 1)):
        sweep = Sweep(FREQUENCY, reference.slab(FREQUENCY, thickness, eps, mu, **line))
        result = extract(sweep, "free-space", thickness, magnetic=mu != 1, **line)
        assert result.eps == pytest.approx(np.full(61, eps))


def test_a_fit_carries_a_magnetic_sample_through_half_wave_points():
    eps, mu = 6 + 0.3 / (1 + 1j * WIDE / 8e9), 1.5 + 0.5 / (1 + 1j * WIDE / 0.1e9)
    sweep = noisy(WIDE, reference.slab(WIDE, 0.015, eps, mu), 2e-3)
    pointwise, fitted = (extract(sweep, "coax", 0.015, magnetic=True, method=m) for m in ("nrw", "fit"))
    assert np.abs(pointwise.mu / mu - 1).max() > 0.03
    assert np.abs(fitted.mu / mu - 1).max() < 0.005
    assert np.abs(fitted.eps / eps - 1).max() < 0.005
    assert fitted.trusted.all()


def lorentz(strength, centre, damping):
    return strength * centre**2 / (centre**2 - WIDE**2 + 1j * WIDE * centre * damping)


@pytest.mark.parametrize(
    ("eps", "numbers"),
    [
        (5 + 70 / (1 + 1j * WIDE / 17e9), {"constant": 5, "debye": 70, "debye_frequency": 17e9}),
        (
            3 + 9 / (1 + (1j * WIDE / 4e9) ** 0.7),
            {"constant": 3, "cole_cole": 9, "cole_cole_frequency": 4e9, "cole_cole_alpha": 0.3},
        ),
        (
            reference.conducting(WIDE, 4 + lorentz(0.4, 9e9, 0.15), 0.2),
            {
                "constant": 4,
                "conductivity": 0.2,
                "lorentz": 0.4,
                "lorentz_frequency": 9e9,
                "lorentz_damping": 0.15,
            },
        ),
    ],
    ids=["water-like", "cole-cole", "lorentz"],
)
def test_a_fit_finds_the_terms_and_their_numbers(eps, numbers):
    result = extract(noisy(WIDE, reference.slab(WIDE, 3e-3, eps)), "coax", 3e-3, method="fit")
    assert result.parameters == pytest.approx(
        {f"eps_{name}": value for name, value in numbers.items()}, rel=0.01
    )


def test_a_model_that_misses_a_resonance_is_flagged():
    eps = 4 + lorentz(0.1, 9e9, 0.05)
    result = extract(noisy(WIDE, reference.slab(WIDE, 1e-3, eps)), "coax", 1e-3, model="debye")
    assert np.abs(result.eps / eps - 1)[result.trusted].max() < 0.1
    assert result.flags[np.argmax(-eps.imag)] & Flag.MISFIT


def test_auto_fits_where_nrw_is_noisy():
    mu = 1.5 + 1 / (1 + 1j * FREQUENCY / 5e9)
    sweep = noisy(FREQUENCY, reference.slab(FREQUENCY, 2e-4, 20, mu, fixture="WR90"), 2e-3)
    result = extract(sweep, "WR90", 2e-4, magnetic=True)
    assert "NRW is noisy" in result.notes[1]
    assert np.median(np.abs(result.mu / mu - 1)) < 0.015


def test_an_opaque_sample_is_read_from_its_face():
    sweep = noisy(FREQUENCY, reference.slab(FREQUENCY, 0.05, 12 - 8j, offsets=(0.01, 0.02), fixture="WR90"))
    result = extract(sweep, "WR90", 0.05, holder=0.08)
    assert result.eps == pytest.approx(np.full(61, 12 - 8j), rel=0.01)
    assert result.trusted.all()
    assert "noise floor" in result.warnings[0]
    assert not extract(sweep, "WR90", 0.05, holder=0.08, magnetic=True).trusted.any()


def test_a_one_path_analyzer_that_copies_its_traces_is_seen_through():
    s = noisy(
        FREQUENCY, reference.slab(FREQUENCY, 6e-3, 4 - 0.1j, offsets=(0.02, 0.05), fixture="WR90")
    ).s.copy()
    s[:, 1, 1], s[:, 0, 1] = s[:, 0, 0], s[:, 1, 0]
    result = extract(Sweep(FREQUENCY, s), "WR90", 6e-3, holder=0.076)
    assert result.method == "one-path"
    assert result.eps == pytest.approx(np.full(61, 4 - 0.1j), rel=0.005)


@pytest.mark.parametrize(
    ("case", "changes", "cause"),
    [
        ("short", {"magnetic": True}, "`second`"),
        ("short", {"method": "nrw"}, "wave through"),
        ("S21 alone", {"method": "nrw"}, "needs S11"),
        ("iterative", {"method": "two-reflections", "backing": "air"}, "`second`"),
        ("two backings", {"second_backing": "metal"}, "differs"),
        ("two thicknesses", {"second_offsets": None}, "`second_offsets`"),
        ("nrw", {"model": "debye"}, "for ε and for μ"),
        ("fit", {"model": "drude"}, "not a term"),
        ("nrw", {"solve_thickness": True}, "only with μ = 1"),
        ("one path, magnetic", {"offsets": None, "holder": 0.053}, "Give `offsets`"),
        ("iterative", {"gap": (1e-4, 1e-4)}, "known diameters"),
        ("iterative", {"gap": 0.02}, "air gap"),
        ("iterative", {"u_s": -1}, "zero or more"),
        ("iterative", {"monte_carlo": 10**9}, "trials"),
    ],
)
def test_a_method_refuses_what_it_cannot_serve(case, changes, cause):
    with pytest.raises(ValueError, match=cause):
        measure(case, **changes)
