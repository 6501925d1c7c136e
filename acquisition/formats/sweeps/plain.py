"""Numbers with nothing to say what they are. What has to be assumed is always announced."""

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Real
from ..points import largest
from ..text import Text

_FORMS = {"ri": "real and imaginary parts", "ma": "magnitude and degrees", "db": "decibels and degrees"}
HIGHEST_GIGAHERTZ = 1200  # No analyzer goes further, so larger numbers are in another unit.
_PASSIVE = 1.5  # The largest S-parameter that a sample's sweep could hold, with room for a poor calibration.


def infer_options(text: Text, table: Real, touchstone: bool) -> tuple[float, str, str]:
    """Return the frequency's unit in Hz, the form of the pairs, and a warning that says so.

    A Touchstone file keeps the standard's defaults, GHz and magnitude and angle, unless its numbers rule
    them out.
    """
    top, first, second = largest(table[:, 0]), table[:, 1::2], table[:, 2::2]
    if not (known := np.isfinite(first) & np.isfinite(second)).any():
        raise InputError(f"{text.path} has no row with all its values.")
    first, second = first[known], second[known]
    fits = {
        "ma": first.min() >= 0
        and (touchstone or (first.max() < _PASSIVE and np.abs(second).max() > 2 * np.pi)),
        "ri": np.hypot(first, second).max() < _PASSIVE,
        "db": first.min() < 0 and first.max() < 20 * np.log10(_PASSIVE) and np.abs(second).max() > 2 * np.pi,
    }
    form = next((form for form, fit in fits.items() if fit), None)
    lacks = "option line (# ...)" if touchstone else "header"
    if form is None or HIGHEST_GIGAHERTZ < top < 1e7:
        unclear = "whether they are in kHz or MHz" if form else "what the columns hold"
        raise InputError(
            f"{text.path} has no {lacks}, and its numbers do not show {unclear}. Add a first line such as "
            "'# MHz S RI R 50', or give `columns`. Magnitude without phase cannot give ε."
        )
    hertz, unit = (1.0, "Hz") if top >= 1e7 else (1e9, "GHz")
    order = ", in the order S11, S21, S12, S22," * (table.shape[1] == 9) + ", of S11 and S21," * (
        table.shape[1] == 5
    )
    return (
        hertz,
        form,
        f"{text.path} has no {lacks}, so {unit} and {_FORMS[form]}{order} were assumed. Check that.",
    )
