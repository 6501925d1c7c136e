"""TOML files that people write by hand, with errors that name the field."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...processing.core.errors import InputError
from .text import read_decoded

_LARGEST = 1 << 20


def read_toml(path: Path) -> dict[str, Any]:
    text = read_decoded(path, _LARGEST).replace("\ufeff", "")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        where = re.search(r"\(at line (\d+),.*", str(error))
        line = f", line {where[1]}" if where else ""
        cause = str(error).replace(where[0], "").strip() if where else error
        raise InputError(
            f"{path}{line}: this is not valid TOML ({cause}). "
            'Text and values with units go in straight quotes, as in "2.5mm".'
        ) from None


def table(given: Any, known: Iterable[str], where: str) -> dict[str, Any]:
    """Return a table with its keys in lower case, and refuse a key that is not `known`."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where or 'The top'}: this should be a table of fields, not {str(given)[:40]!r}.")
    known, found = list(known), {}
    for key, value in given.items():
        name, field = str(key).lower().replace("-", "_"), f"{where}.{key}".lstrip(".")
        if name not in known:
            close = get_close_matches(name[:100], known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The fields are: {', '.join(known)}."
            raise InputError(f"{field}: there is no such field. {hint}")
        if name in found:
            raise InputError(f"{field}: it is given twice.")
        found[name] = value
    return found
