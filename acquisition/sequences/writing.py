"""A set-up as a sequence file."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ...drivers.analyzer import SweepSettings
from ...processing.recipe import Recipe
from ..fields import written
from ..formats.kit import kit_tables
from ..formats.writing import write_new, write_result
from ..readings import Settings
from .steps import Averaging


def save_sequence(
    path: Path,
    instrument: dict[str, Any],
    settings: Settings,
    averaging: Averaging,
    recipe: Recipe,
    name: str,
) -> None:
    """Write a sequence of one sample. A kit goes in a file beside it."""
    import tomli_w

    common = _stated(recipe)
    if recipe.kit:
        common["kit"] = f"{path.stem}-kit.toml"
        write_new({path.with_name(common["kit"]): tomli_w.dumps(kit_tables(recipe.kit)).encode()})
    thickness = common.pop("thickness")
    tables = {
        "instrument": {key: value for key, value in instrument.items() if value is not None},
        "sweep" if isinstance(settings, SweepSettings) else "scope": _stated(settings),
        "averaging": {"traces": averaging.count} | ({"target": averaging.target} if averaging.target else {}),
        "recipe": common,
    }
    sample = tomli_w.dumps({"name": name or "sample", "thickness": thickness})
    write_result(path, f"{tomli_w.dumps(tables)}\n[[samples]]\n{sample}".encode())


def _stated(values: Settings | Recipe) -> dict[str, Any]:
    """Return the fields that differ from their defaults."""
    chosen = {one.name: getattr(values, one.name) for one in fields(values)}
    usual = {one.name: one.default for one in fields(values) if one.default is not MISSING}
    return {
        name: value if type(value) is int and name in ("points", "averages") else written(name, value)
        for name, value in chosen.items()
        if value != usual.get(name, MISSING)
    }
