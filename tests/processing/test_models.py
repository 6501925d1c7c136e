import numpy as np
import pytest
import reference
import skrf
from hypothesis import given
from hypothesis import strategies as st

from permabench.processing import Fixture, InputError, Layer, slab_sweep, stack_response

BANDS = {"coax": (1e8, 18e9), "free-space": (2e9, 40e9), "WR90": (8.2e9, 12.4e9), "WR10": (75e9, 110e9)}
lengths = st.floats(1e-5, 0.01)
angles = st.floats(0, 1.4)
polarizations = st.sampled_from(["te", "tm"])


def materials(highest):
    return st.builds(
        lambda real, tangent: real * (1 - 1j * tangent), st.floats(1, highest), st.floats(0, 0.1)
    )


@given(st.sampled_from(list(BANDS)), lengths, materials(50), materials(5), st.tuples(lengths, lengths))
def test_slab_wave_matrix_and_chain_matrix_agree(fixture, thickness, eps, mu, offsets):
    frequency = np.linspace(*BANDS[fixture], 41)
    expected = reference.slab(frequency, thickness, eps, mu, offsets, fixture=fixture)
    assert (
        np.abs(slab_sweep(frequency, fixture, thickness, eps, mu, offsets=offsets).s - expected).max() < 1e-10
    )
    layers = [Layer(offsets[0], 1), Layer(thickness, eps, mu), Layer(offsets[1], 1)]
    assert np.abs(stack_response(frequency, layers, fixture=fixture) - expected[:, :, 0].T).max() < 1e-10


@given(
    st.lists(st.tuples(lengths, materials(20), materials(3), st.floats(0, 2)), min_size=1, max_size=6),
    st.sampled_from(["air", "metal"]) | materials(10),
    angles,
    polarizations,
)
def test_any_stack_agrees_with_chain_matrices(stack, backing, angle, polarization):
    frequency, line = np.linspace(1e9, 18e9, 31), {"angle": angle, "polarization": polarization}
    load = (
        0 if backing == "metal" else reference.wave(frequency, 1 if backing == "air" else backing, **line)[1]
    )
    layers = [(length, reference.conducting(frequency, eps, sigma), mu) for length, eps, mu, sigma in stack]
    behind = backing if isinstance(backing, str) else Layer(np.inf, backing)
    found = stack_response(frequency, [Layer(*layer) for layer in stack], backing=behind, **line)
    assert np.abs(np.subtract(found, reference.loaded(frequency, layers, load, **line))).max() < 1e-10


@given(lengths, materials(30), materials(4))
def test_slab_agrees_with_scikit_rf(thickness, eps, mu):
    band = skrf.Frequency(8.2, 12.4, 21, "GHz")
    empty = skrf.media.RectangularWaveguide(band, a=0.02286, rho=None)
    filled = skrf.media.RectangularWaveguide(band, a=0.02286, ep_r=eps, mu_r=mu, rho=None)
    expected = skrf.network.a2s(filled.line(thickness, "m").a, empty.z0.real[:, None] * np.ones(2))
    assert np.abs(slab_sweep(band.f, "WR90", thickness, eps, mu).s - expected).max() < 1e-10


def test_nothing_reflects_at_brewsters_angle():
    glass = Layer(np.inf, 2.25)
    reflected, _ = stack_response([1e10], [], backing=glass, angle=np.arctan(1.5), polarization="tm")
    assert abs(reflected[0]) < 1e-12


def test_a_thick_metal_layer_does_not_overflow():
    reflected, transmitted = stack_response([1e10], [Layer(0.1, 1, conductivity=5.8e7)])
    assert reflected[0] == pytest.approx(-1, abs=1e-3)
    assert transmitted[0] == 0


@pytest.mark.parametrize(
    ("name", "gigahertz"),
    [
        ("WR90", 6.557),
        ("wr-284", 2.078),
        ("WR42", 14.05),
        ("WR10", 59.01),
        ("rect:22.86mm", 6.557),
        ("Coax", 0),
    ],
)
def test_cutoffs_match_the_published_table(name, gigahertz):
    assert Fixture.named(name).cutoff / 1e9 == pytest.approx(gigahertz, rel=3e-4)


@pytest.mark.parametrize("name", ["WR91", "rect:22.86", "rect:-3mm", ""])
def test_unknown_fixtures_are_refused(name):
    with pytest.raises(InputError):
        Fixture.named(name)
