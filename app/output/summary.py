"""A result in a few lines of plain text, for the terminal and the window alike."""

import math
from collections.abc import Sequence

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
        lines += _figures(result, used)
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
    return f"{_rounded(value, u)} ± {_rounded(u, u)}"


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Pad cells into columns: the first `left` to the left, and the rest to the right."""
    widths = [max(len(row[column]) for row in rows if column < len(row)) for column in range(len(rows[0]))]
    padded = (
        (cell.ljust(widths[c]) if c < left else cell.rjust(widths[c]) for c, cell in enumerate(row))
        for row in rows
    )
    return ["  ".join(cells).rstrip() for cells in padded]


def _figures(result: Extraction, used: Mask) -> list[str]:
    """Return the values, and under them the uncertainty budget, largest source first."""
    names, values = shown_quantities(result), result.quantities
    u = {name: float(np.median(result.uncertainty[name][used])) for name in names}
    lead = "sheet_resistance" if "sheet_resistance" in names else names[0]
    budget = {
        source: {n: float(np.median(shares[n][used])) for n in names}
        for source, shares in result.budget.items()
    }
    sources = sorted(
        (source for source in budget if any(budget[source].values())), key=lambda s: -budget[s][lead]
    )
    rows = [["", *(SYMBOLS[name] for name in names)]]
    for label, statistic in (("median", np.median), ("lowest", np.min), ("highest", np.max)):
        rows.append(
            [
                f"  {label}",
                *(_rounded(statistic(values[name][used]), u[name] / 10, result.optical) for name in names),
            ]
        )
    for label, shares in (("  standard uncertainty", u), *((f"    from {s}", budget[s]) for s in sources)):
        rows.append([label, *(_rounded(shares[name], u[name] / 10, result.optical) for name in names)])
    dominant = [f"The {sources[0]} dominates the uncertainty of {SYMBOLS[lead]}."] if sources else []
    return aligned(rows) + dominant * (bool(sources) and budget[sources[0]][lead] > 0.7 * u[lead])


def _rounded(value: float, uncertainty: float, small: bool = False) -> str:
    """Keep two digits of the uncertainty, and no more than five decimals unless `small` values matter."""
    if abs(value) >= 1e6:
        return f"{value:.4g}"
    if 0 < uncertainty < 1e-6 and 0 < abs(value) < 1e-4 and small:
        return f"{value:.2e}"
    decimals = 1 - math.floor(math.log10(uncertainty)) if 0 < uncertainty < math.inf else 4
    return f"{value:z.{min(max(decimals, 0), 5)}f}"
