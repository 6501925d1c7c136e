"""A sample's pulse and its reference: two saved waveforms, or a dotTHz file."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Waveform
from ....processing.core.units import unit_factor
from ....processing.techniques.pulses.records import MOST_SAMPLES
from ..text import STARTS_WITH_NUMBER, read_text
from ..waveforms import WaveformFile, read_waveform

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CURRENT = re.compile(r"[/(\[]\s*([munp])a(?![a-z])")
_MOST_LISTED = 12


@dataclass(frozen=True)
class PulseFiles:
    """Two records, and the thickness in m and the mode that their file states, if any."""

    sample: Waveform
    reference: Waveform
    thickness: float | None = None
    reflection: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_pulses(
    sample: str | PathLike[str],
    reference: str | PathLike[str] | None = None,
    *,
    measurement: str | None = None,
    time_unit: str | None = None,
    columns: str | None = None,
) -> PulseFiles:
    """Read two waveforms, or one dotTHz file, which holds its own reference.

    Args:
        measurement: Its name, or its number from 1, in a dotTHz file that holds several.
        time_unit: Such as "ps", for text whose header gives none.
        columns: Such as "time ps, -, signal", in place of the titles of text.
    """
    first, second = Path(sample), Path(reference) if reference else None
    current = ""
    if _is_hdf5(first):
        found = _read_dotthz(first, measurement, needs_reference=second in (None, first))
    else:
        file, current = _read_text(first, time_unit, columns)
        if second is None:
            raise InputError(f"{first} holds one pulse. Give the other with `reference`.")
        found = PulseFiles(file.trace, file.trace, notes=file.notes, warnings=file.warnings)
    if second is None or (second == first and _is_hdf5(first)):
        return found
    if _is_hdf5(second):
        other = _read_dotthz(second, None if _is_hdf5(first) else measurement, needs_reference=False)
        return replace(found, reference=other.reference, notes=found.notes + other.notes)
    file, other_current = _read_text(second, time_unit, columns)
    if current and other_current and current != other_current:
        raise InputError(f"{first} is in {current}A, but {second} is in {other_current}A. Save both alike.")
    return replace(
        found, reference=file.trace, notes=found.notes + file.notes, warnings=found.warnings + file.warnings
    )


def _read_text(path: Path, time_unit: str | None, columns: str | None) -> tuple[WaveformFile, str]:
    """Return the record, and the prefix of the unit of current that its title names, if any."""
    text = read_text(path)
    head = takewhile(lambda line: not STARTS_WITH_NUMBER.match(line), (line for _, line in text.lines))
    prefixes = _CURRENT.findall(" ".join(head).lower().replace("µ", "u").replace("μ", "u"))
    return read_waveform(text, time_unit, columns), "".join(prefixes[-1:])


def _is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:  # The reader of text says why.
        return False


def _read_dotthz(path: Path, measurement: str | None, needs_reference: bool) -> PulseFiles:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            groups = _members(file, h5py.Group)
            name = _chosen(path, list(groups), measurement)
            return _read_measurement(f"{path}, {name.strip()}", groups[name], needs_reference)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or cut off: {error}.") from error


def _members(group: Any, kind: type) -> dict[str, Any]:
    """Leave out links, which could lead to other files."""
    import h5py

    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if isinstance(group[name], kind)}


def _chosen(path: Path, names: list[str], wanted: str | None) -> str:
    if not names:
        raise InputError(f"{path} is HDF5, but holds no dotTHz measurement.")
    if wanted is None and len(names) == 1:
        return names[0]
    plain = (wanted or "").strip()
    for spell in (str.strip, lambda name: name.strip().casefold()):
        if len(matches := [name for name in names if spell(name) == spell(plain)]) == 1:
            return matches[0]
    if plain in map(str, range(1, len(names) + 1)):
        return names[int(plain) - 1]
    listed = ", ".join(name.strip() for name in names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
    lacks = f", but not {wanted!r}" if wanted else ""
    raise InputError(f"{path} holds {listed}{lacks}. Choose one with `measurement`, by name or number.")


def _words(group: Any, attribute: str) -> list[str]:
    """Return the items of a list, which may be text with commas, or an array of either text or bytes."""
    items = np.ravel(np.array(group.attrs.get(attribute, ""), object))
    texts = (item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in items)
    return [word.strip().lower() for text in texts if isinstance(text, str) for word in text.split(",")]


def _thicknesses(group: Any) -> dict[str, float]:
    """Return those of "sample" and "reference" that are stated with a unit, in m."""
    found = {}
    for number, title in enumerate(_words(group, "mdDescription"), 1):
        unit = re.search(r"thickness[\s_]*[(\[/]?\s*([a-zµμ]+)", title)
        factor = unit_factor(unit[1], "length") if unit else None
        try:
            value = float(np.ravel(group.attrs[f"md{number}"])[0])
        except (KeyError, IndexError, TypeError, ValueError):
            continue
        if factor and 0 < value < np.inf:
            found.setdefault("reference" if "ref" in title else "sample", value * float(factor))
    return found


def _read_measurement(name: str, group: Any, needs_reference: bool) -> PulseFiles:
    import h5py

    datasets, thickness = _members(group, h5py.Dataset), _thicknesses(group)
    titles = [title for title in _words(group, "dsDescription") if title] or ["sample", "reference"]
    roles = {title: datasets[f"ds{n}"] for n, title in enumerate(titles, 1) if f"ds{n}" in datasets}

    def record(start: str) -> Waveform | None:
        title = next((title for title in roles if title.startswith(start)), None)
        return None if title is None else _waveform(f"{name} ({title})", roles[title])

    sample, reference, notes, warnings = record("sam"), record("ref"), (), ()
    if "reference" in thickness and (air := record("base")):
        reference = air
        notes = (f"The reference of {name} is a slab, so its baseline was used in its place.",)
    elif "reference" in thickness:
        warnings = (f"The reference of {name} is a slab and not air, so n and κ are not the sample's own.",)
    either = sample or reference
    if either is None or (needs_reference and not (sample and reference)):
        held = ", ".join(roles) or "no records"
        raise InputError(f"{name} needs a sample and a reference, but holds {held}. See `reference`.")
    reflection = any("refl" in word for word in _words(group, "mode"))
    return PulseFiles(
        sample or either, reference or either, thickness.get("sample"), reflection, notes, warnings
    )


def _waveform(name: str, dataset: Any) -> Waveform:
    shape = dataset.shape or ()
    if len(shape) != 2 or 2 not in shape or dataset.dtype.kind not in "fiu":
        raise InputError(f"{name} should be two columns of numbers: the time in ps, and the field.")
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name} keeps its numbers in another file. Save them in this one.")
    if max(shape) > MOST_SAMPLES:
        raise InputError(f"{name} has more than the limit of {MOST_SAMPLES:,} samples.")
    table = np.array(dataset[()], float)
    time, values = table.T if shape[1] == 2 else table
    direction = -1 if time.size and time[-1] < time[0] else 1
    return Waveform(time[::direction] * 1e-12, values[::direction], name)
