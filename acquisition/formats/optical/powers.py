"""Measured powers: a table of R and T, a glazing table, or an analyzer's sweep with or without phase."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.spectra import POWERS, PowerSpectrum
from ....processing.core.traces import Complex, Real, decibels
from ..reader import read_sweep_file
from ..sweeps.citi import is_citi
from ..sweeps.columns import read_columns
from ..sweeps.header import find_header
from ..sweeps.sweep_file import SweepFile
from ..sweeps.touchstone import has_option_line, ports_in_name
from ..text import HEAD_LINES, STARTS_WITH_NUMBER, Text, read_text
from .spectral import SpectralTable, read_spectral, read_untitled, unit_in, words_of

SCALES = ("fraction", "percent", "db")
_R = {"r", "rf", "refl", "reflectance", "reflection", "reflectivity"}
_T = {"t", "tr", "trans", "transmittance", "transmission", "absorbance"}
_MIRROR = {"mirror", "rmirror", "rm", "pec", "metal"}
_UNCERTAINTY = {"u", "unc", "uncertainty", "std", "sigma", "err", "error"}
# A back face's reflectance, a temperature, and the approximations that `powers` writes.
_SKIPPED = {"back", "k", "c", "degc", "incoherent", "zero", "first", "echoes", "rough"}
_MARKS = {
    "percent": {"%", "percent", "pct"},
    "db": {"db"},
    "absorbance": {"absorbance"},
    "fraction": {"fraction"},
}
_COARSEST = {"fraction": 0.01, "percent": 1.0, "db": 0.1, "absorbance": 0.01}
_GLAZING = re.compile(r'[\s"]*\{\s*units[,;\s"]+wavelength units\s*\}(.*)', re.IGNORECASE)


@dataclass(frozen=True)
class PowerFile:
    """A spectrum, and the thickness in m and the model that its file implies, if any."""

    spectrum: PowerSpectrum
    thickness: float | None = None
    model: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_powers(
    path: str | PathLike[str], *, axis_unit: str | None = None, scale: str | None = None
) -> PowerFile:
    """Read any table of powers in docs/spectroscopy.md.

    Args:
        axis_unit: Such as "THz", "nm" or "cm-1", where the title row gives none.
        scale: "fraction", "percent" or "db", likewise.
    """
    scale = {"%": "percent"}.get(scale, scale.strip().lower()) if scale else None
    if scale not in (None, *SCALES):
        raise InputError(f"`scale`: {scale!r} is unknown. Use fraction, percent or dB.")
    text = read_text(Path(path))
    if units := next((found for _, line in text.lines[:HEAD_LINES] if (found := _GLAZING.match(line))), None):
        return _read_glazing(text, units[1])
    if is_citi(text) or has_option_line(text) or ports_in_name(text):
        return _from_sweep(read_sweep_file(path))
    if (header := find_header(text.lines)) is not None:
        return _from_sweep(read_columns(text, header, needs_phase=False))
    return _from_table(text, read_spectral(text, _meaning, axis_unit, "frequency_hz,R,T"), scale)


def _meaning(title: str) -> str | None:
    words = set(words_of(title))
    if words & _SKIPPED:
        return None
    name = "R_mirror" if words & _MIRROR else "R" if words & _R else "T" if words & _T else None
    # "a.u." is a unit, not an uncertainty.
    return f"u_{name}" if name and words & _UNCERTAINTY and "a" not in words else name


def _from_table(text: Text, table: SpectralTable, given: str | None) -> PowerFile:
    names = [name for name in POWERS if name in table.columns]
    if "R" not in names:
        raise text.error(table.line, "there is no column R. Transmittance alone cannot give both n and κ.")
    marked = {
        name: next((scale for scale, marks in _MARKS.items() if marks & set(words_of(title))), None)
        for name, title in table.titles.items()
    }
    scales = {name: marked[name] or given or "fraction" for name in names}
    for name in names:
        if given and marked[name] not in (None, given, "absorbance"):
            raise text.error(table.line, f"{table.titles[name]!r} is not in {given}, as `scale` says.")
        if not (given or marked[name]) and {"percent", "db"} & set(scales.values()):
            raise text.error(table.line, f"{table.titles[name]!r} has no scale, as the others do. Add one.")
    values, stated, rounding = {}, {}, {}
    for name, scale in scales.items():
        alike = [name, *(other for other in names if other != name and scales[other] == scale)]
        steps = _last_digits(np.array([table.columns[one] for one in alike]), _COARSEST[scale])[0]
        values[name], slope = _as_fraction(table.columns[name], scale)
        rounding[name] = slope * steps / np.sqrt(12)
        if f"u_{name}" in table.columns:
            stated[name] = table.columns[f"u_{name}"] * _as_fraction(table.columns[name], scale)[1]
            if marked[f"u_{name}"] not in (None, scale):
                raise text.error(
                    table.line, f"{table.titles[f'u_{name}']!r} must be in {scale}, as {name} is."
                )
    spectrum = PowerSpectrum(
        table.frequency, **values, name=str(text.path), uncertainty=stated, rounding=rounding
    )
    return PowerFile(spectrum, warnings=table.warnings)


def _as_fraction(values: Real, scale: str) -> tuple[Real, Real]:
    """Return the share of the power, and how fast it changes with the value as written."""
    if scale in ("fraction", "percent"):
        whole = 100 if scale == "percent" else 1
        return values / whole, np.full(values.shape, 1 / whole)
    decades = 0.1 if scale == "db" else -1.0
    share = 10 ** np.clip(values * decades, -320, 10)
    return share, share * np.log(10) * abs(decades)


def _last_digits(values: Real, coarsest: float) -> Real:
    """Return the place value of each number's last digit. Its neighbours make up for dropped zeros."""
    parts = [f"{value:.11e}".split("e") for value in np.abs(np.nan_to_num(values)).ravel().tolist()]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in parts]).reshape(values.shape)
    lead, some = np.array([int(power) for _, power in parts]).reshape(values.shape), np.abs(values) > 0
    if not some.any():
        return np.zeros(values.shape)
    own = np.where(some, lead - digits + 1, np.inf)
    usual_place, usual_digits = np.floor(np.median(own[some])), np.ceil(np.median(digits[some]))
    usual = np.maximum(usual_place, np.where(some, lead - usual_digits + 1, -np.inf))
    return np.minimum(10 ** np.minimum(own, usual), coarsest)


def _from_sweep(file: SweepFile) -> PowerFile:
    sweep, spectrum = file.sweep, PowerSpectrum.from_network(file.sweep)
    if file.fixture not in (None, "coax", "free-space"):
        raise InputError(
            f"{sweep.name} was measured in a waveguide, which scalar does not model. Use extract."
        )
    if not sweep.s[:, 0, 0].any():
        raise InputError(f"{sweep.name} has no S11. Transmittance alone cannot give both n and κ.")
    notes = [
        *file.notes,
        "The sweep is taken to be of free space or coax: a waveguide's cut-off is not allowed for.",
    ]
    warnings = file.warnings
    if spectrum.R_mirror is not None:
        warnings += (
            f"{sweep.name} holds phase, with which extract does better. Powers magnify any mismatch of the "
            "line beyond the sweep's own uncertainty: allow for that with `u_power`.",
        )
        notes.append("The mirror was emulated by a short at port 2, whose plane must lie at the back face.")
    turn = np.radians(_last_digits(np.angle(sweep.s, deg=True), 1.0)) / np.sqrt(12)
    rounding = _in_powers(spectrum, sweep.s, _amplitude_rounding(sweep.s) + 1j * np.abs(sweep.s) * turn)
    stated = _in_powers(spectrum, sweep.s, sweep.uncertainty) if sweep.uncertainty.any() else {}
    spectrum = replace(spectrum, rounding=rounding, uncertainty=stated)
    return PowerFile(spectrum, file.thickness, None, tuple(notes), warnings)


def _in_powers(spectrum: PowerSpectrum, s: Complex, error: Complex) -> dict[str, Real]:
    """Return the errors of the powers, from those along (real) and across (imaginary) each S-parameter."""
    errors = {"R": 2 * np.abs(s[:, 0, 0]) * error[:, 0, 0].real}
    if spectrum.T is not None:
        errors["T"] = 2 * np.abs(s[:, 1, 0]) * error[:, 1, 0].real
    if spectrum.R_mirror is not None:
        through = np.abs(s[:, 1, 0] / (1 + s[:, 1, 1]))
        gains = np.moveaxis(np.array([[through**0, through], [through, through**2]]), -1, 0)
        errors["R_mirror"] = 2 * np.sqrt(spectrum.R_mirror) * np.linalg.norm(gains * error, axis=(1, 2))
    return errors


def _amplitude_rounding(s: Complex) -> Real:
    """Only the form in which a sweep was written shows round numbers, so the coarsest of them counts."""
    in_db = _last_digits(np.nan_to_num(decibels(s)), 0.1) * np.abs(s) * np.log(10) / 20
    return np.max([in_db, _last_digits(np.abs(s), 0.01), _last_digits(s.real, 0.01)], axis=0) / np.sqrt(12)


def _read_glazing(text: Text, units: str) -> PowerFile:
    """The format of LBNL's glazing database: wavelength, T, R of the front and R of the back."""
    head = "\n".join(line for _, line in text.lines[:HEAD_LINES] if "{" in line).lower()
    first = next((p for p, (_, line) in enumerate(text.lines) if _GLAZING.match(line)), 0)
    rows = [
        row for row in text.without_comments(text.lines[first:]) if not row[1].lstrip('" \t').startswith("{")
    ]
    unit = unit_in(units)
    if unit is None or "si" not in words_of(units):
        raise text.error(text.lines[first][0], f"the units {units.strip()!r} are unknown. Use SI Microns.")
    table, warnings = read_untitled(text, rows, 4, unit)
    stated = re.search(r'\{\s*thickness\s*\}[\s",;]*(\d+(?:[.,]\d+)?)', head)
    kind = re.search(r"\{\s*type:\s*(\w+)", head)
    if (kind and kind[1] != "monolithic") or np.median(np.abs(table[2] - table[3])) > 0.005:
        warnings += (f"{text.path} is of coated or laminated glass, so n and κ are those of no real layer.",)
    steps = _last_digits(np.array([table[1], table[2]]), _COARSEST["fraction"]) / np.sqrt(12)
    # A uniform pane reflects alike from both sides, so their difference shows the error of each.
    rounding = {"T": steps[0], "R": np.hypot(steps[1], (table[2] - table[3]) / np.sqrt(2))}
    spectrum = PowerSpectrum(table[0], table[2], table[1], name=str(text.path), rounding=rounding)
    thickness = float(stated[1].replace(",", ".")) * 1e-3 if stated else None
    return PowerFile(spectrum, thickness, "incoherent", warnings=warnings)


def read_index(
    path: str | PathLike[str], *, axis_unit: str | None = None
) -> tuple[Real, Complex, tuple[str, ...]]:
    """Return rising frequencies, ñ and warnings, from columns n and kappa or a refractiveindex.info table."""
    text = read_text(Path(path))
    start = next((p for p, (_, line) in enumerate(text.lines[:HEAD_LINES]) if "tabulated nk" in line), None)
    if start is None:
        names = {"n": "n", "k": "kappa", "kappa": "kappa", "κ": "kappa"}
        table = read_spectral(
            text, lambda title: names.get(" ".join(words_of(title))), axis_unit, "wavelength_um,n,k"
        )
        if len(table.columns) < 2:
            raise text.error(table.line, "the columns must include both n and kappa.")
        frequency, n, kappa = table.frequency, table.columns["n"], table.columns["kappa"]
        warnings = table.warnings
    else:
        rows = text.lines[start + 2 :]
        rows = rows[: next((p for p, row in enumerate(rows) if not STARTS_WITH_NUMBER.match(row[1])), None)]
        (frequency, n, kappa), warnings = read_untitled(text, rows, 3, "um")
    order = np.argsort(frequency, kind="stable")
    return frequency[order], (n - 1j * kappa)[order], warnings
