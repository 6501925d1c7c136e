"""A result in a few lines of plain text, for the terminal and the window alike."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...processing.extraction.result import OPTICAL_QUANTITIES, Extraction
from ...processing.flags import MEANINGS, OPTICAL_MEANINGS, flag_names
from ...processing.recipe import Recipe
from ...processing.traces import Mask
from ...processing.units import format_quantity, format_span

SYMBOLS = {
    "eps_real": "ε′", "eps_loss": "ε″", "mu_real": "μ′", "mu_loss": "μ″", "loss_tangent": "tan δ",
    "sheet_resistance": "Rs Ω/sq", "sheet_reactance": "Xs Ω/sq", "n": "n", "kappa": "κ",
    "absorption_per_m": "α 1/m",
}  # fmt: skip


def shown_quantities(result: Extraction) -> list[str]:
    """Leave μ out where it was taken to be 1."""
    names = [name for name in result.uncertainty if result.magnetic or not name.startswith("mu")]
    return sorted(names, key=lambda name: name not in OPTICAL_QUANTITIES)


def summary(result: Extraction, recipe: Recipe) -> str:
    return summary_of(result, recipe.line.name)


def summary_of(result: Extraction, setting: str) -> str:
    """`setting` names the fixture, or the kind of measurement."""
    frequency, trusted = result.frequency, result.trusted
    thick = f", {format_quantity(result.thickness, 'length')} thick" * math.isfinite(result.thickness)
    lines = [
        f"{setting}{thick}; {frequency.size} points, {format_span(frequency[0], frequency[-1], 'frequency')}"
    ]
    used = trusted if trusted.any() else np.isfinite(result.eps)
    if used.any():
        lines.append(f"Over {used.sum()} {'trusted points' if trusted.any() else 'points, ALL FLAGGED'}:")
        rows = figures(result)
        lines += [*aligned(rows), *_dominant(result, used)]
    for flag, meaning in (OPTICAL_MEANINGS if result.optical else MEANINGS).items():
        if count := np.count_nonzero(result.flags & flag):
            lines.append(f"{count} flagged {flag_names(flag)[0]}: {meaning}.")
    return "\n".join([*lines, *result.notes])


def warnings(result: Extraction) -> list[str]:
    share = result.trusted.mean()
    flagged = "No point can be trusted" if share == 0 else f"Only {share:.0%} of the points can be trusted"
    return [*result.warnings, *([f"{flagged}. The flags say why."] if share < 0.5 else [])]


def headline(result: Extraction) -> str:
    medians = (
        f"{SYMBOLS[name]} = {text}" for name in shown_quantities(result) if (text := _median(result, name))
    )
    return ", ".join([*medians, f"{result.trusted.mean():.0%} trusted."])


def comparison(
    results: Sequence[tuple[str, Extraction | str]], kind: str, verdicts: Sequence[str] = ()
) -> str:
    """Return a row for each named result, or for its error: medians, each with its standard uncertainty."""
    done = [result for _, result in results if not isinstance(result, str)]
    names = [name for name in SYMBOLS if any(name in shown_quantities(result) for result in done)]
    rows = [["", kind, "method", "trusted", *(SYMBOLS[name] for name in names), "limits" * any(verdicts)]]
    for place, (label, result) in enumerate(results):
        cells = ["FAILED"]
        if not isinstance(result, str):
            medians = (_median(result, name) for name in names)
            cells = [result.method, f"{result.trusted.mean():.0%}", *medians, *verdicts[place : place + 1]]
        rows.append([str(place + 1), label, *cells])
    return "\n".join(aligned(rows, left=3))


def _median(result: Extraction, name: str) -> str:
    if name not in result.uncertainty or not result.trusted.any():
        return ""
    value, u = (np.median(part[name][result.trusted]) for part in (result.quantities, result.uncertainty))
    return with_uncertainty(value, u)


def with_uncertainty(value: float, u: float) -> str:
    return f"{_rounded(value, u)} ± {_rounded(u, u)}" if math.isfinite(value) else ""


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Pad cells into columns: the first `left` to the left, and the rest to the right."""
    widths = [max(len(row[column]) for row in rows if column < len(row)) for column in range(len(rows[0]))]
    padded = (
        (cell.ljust(widths[c]) if c < left else cell.rjust(widths[c]) for c, cell in enumerate(row))
        for row in rows
    )
    return ["  ".join(cells).rstrip() for cells in padded]


def figures(result: Extraction) -> list[list[str]]:
    """Return a table of the values, and under them the uncertainty budget, largest source first."""
    if not (used := result.trusted if result.trusted.any() else np.isfinite(result.eps)).any():
        return []
    names, quantities = shown_quantities(result), result.quantities
    values = np.array([quantities[name][used] for name in names])
    u, *shares = np.median(
        [[part[n][used] for n in names] for part in (result.uncertainty, *result.budget.values())], axis=2
    )
    lead = names.index(_lead(result))
    budget = sorted(zip(result.budget, shares, strict=True), key=lambda pair: -pair[1][lead])
    rows = [
        ("  median", np.median(values, axis=1)),
        ("  lowest", values.min(axis=1)),
        ("  highest", values.max(axis=1)),
    ]
    rows += [
        ("  standard uncertainty", u),
        *((f"    from {source}", row) for source, row in budget if row.any()),
    ]
    return [
        ["", *(SYMBOLS[name] for name in names)],
        *([label, *map(partial(_rounded, small=result.optical), row, u / 10)] for label, row in rows),
    ]


def _lead(result: Extraction) -> str:
    return "sheet_resistance" if "sheet_resistance" in result.uncertainty else shown_quantities(result)[0]


def _dominant(result: Extraction, used: Mask) -> list[str]:
    lead = _lead(result)
    total, *shares = np.median(
        [part[lead][used] for part in (result.uncertainty, *result.budget.values())], axis=1
    )
    if not shares or not max(shares) > 0.7 * total:
        return []
    return [
        f"The {list(result.budget)[int(np.argmax(shares))]} dominates the uncertainty of {SYMBOLS[lead]}."
    ]


def _rounded(value: float, uncertainty: float, small: bool = False) -> str:
    """Keep two digits of the uncertainty, and no more than five decimals unless `small` values matter."""
    if abs(value) >= 1e6:
        return f"{value:.4g}"
    if 0 < uncertainty < 1e-6 and 0 < abs(value) < 1e-4 and small:
        return f"{value:.2e}"
    decimals = 1 - math.floor(math.log10(uncertainty)) if 0 < uncertainty < math.inf else 4
    return f"{value:z.{min(max(decimals, 0), 5)}f}"
