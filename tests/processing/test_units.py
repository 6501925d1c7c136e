import math

import pytest

from permabench.processing import InputError
from permabench.processing.core.units import parse_pair, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("2.5mm", "length", 2.5e-3),
        ("2,5 MM", "length", 2.5e-3),
        ("0.1 in", "length", 2.54e-3),
        ("10 mil", "length", 2.54e-4),
        ("500µm", "length", 5e-4),
        ("18GHz", "frequency", 18e9),
        ("−3ns", "time", -3e-9),
        ("90deg", "angle", math.pi / 2),
    ],
)
def test_quantities(text, kind, value):
    assert parse_quantity(text, kind, "field") == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [("2.5", "no unit"), ("2GHz", "unknown unit"), ("1,250mm", "thousands"), ("nan mm", "cannot read")],
)
def test_a_bad_length_names_its_field_and_cause(text, cause):
    with pytest.raises(InputError, match=f"--thickness.*{cause}"):
        parse_quantity(text, "length", "--thickness")


def test_a_range_needs_two_values():
    assert parse_pair("2GHz : 18 GHz", "frequency", "--band") == (2e9, 18e9)
    with pytest.raises(InputError, match="A:B"):
        parse_pair("2GHz", "frequency", "--band")
