"""A result in a few lines of plain text, for the terminal and the window alike."""

import numpy as np

from ...processing.extraction.result import Extraction
from ...processing.flags import MEANINGS, flag_names
from ...processing.recipe import Recipe
from ...processing.units import format_quantity, format_span

SYMBOLS = {"eps_real": "ε′", "eps_loss": "ε″", "mu_real": "μ′", "mu_loss": "μ″", "loss_tangent": "tan δ"}


def shown_quantities(result: Extraction) -> list[str]:
    """Leave μ out where it was taken to be 1."""
    return [name for name in SYMBOLS if result.magnetic or not name.startswith("mu")]


def summary(result: Extraction, recipe: Recipe) -> str:
    frequency, trusted = result.frequency, result.trusted
    lines = [
        f"{recipe.line.name}, {format_quantity(recipe.thickness, 'length')} thick; {frequency.size} points, "
        f"{format_span(frequency[0], frequency[-1], 'frequency')}; method {result.method}"
    ]
    used = trusted if trusted.any() else np.isfinite(result.eps)
    if used.any():
        which = "trusted points" if trusted.any() else "points, ALL FLAGGED"
        lines.append(f"Median and range of {used.sum()} {which}:")
        for name in shown_quantities(result):
            values = result.quantity(name)[used]
            span = f"{values.min():.4f} to {values.max():.4f}"
            lines.append(f"  {SYMBOLS[name]:<6}{np.median(values):>9.4f}   {span}")
    for flag, meaning in MEANINGS.items():
        if count := np.count_nonzero(result.flags & flag):
            lines.append(f"{count} flagged {flag_names(flag)[0]}: {meaning}.")
    return "\n".join([*lines, *result.notes])


def warnings(result: Extraction) -> list[str]:
    share = result.trusted.mean()
    flagged = "No point can be trusted" if share == 0 else f"Only {share:.0%} of the points can be trusted"
    return [*result.warnings, *([f"{flagged}. The flags say why."] if share < 0.5 else [])]
