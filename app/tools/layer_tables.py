"""The results of the layered tools as CSV. Every column but `flags` is numeric."""

import math
from collections.abc import Sequence

import numpy as np

from ...acquisition.formats.results import columns_csv
from ...processing.flags import Flag, flag_where
from ...processing.layered import Modes, Resonances, StackFit, Transient
from ...processing.traces import Complex, Integers, Real

_COLUMNS = {
    "thickness": "thickness_m", "eps_real": "eps_real", "eps_loss": "eps_loss",
    "conductivity": "conductivity_s_per_m",
}  # fmt: skip


def modes_csv(model: Modes | None, measured: Resonances | None) -> str:
    if measured is None:
        return columns_csv(*(_poles(one.poles, one.residues) for one in [model] if one))
    flags = flag_where(~measured.trusted, Flag.ILL_CONDITIONED)
    own = {"measured": 1, "u_pole": measured.uncertainty, "flags": flags}
    modelled = {"measured": 0, "u_pole": math.nan, "flags": 0}
    return columns_csv(
        *(_poles(x.poles, x.residues) | more for x, more in ((model, modelled), (measured, own)) if x)
    )


def trajectory_csv(values: Real, steps: Sequence[Modes], tracks: Sequence[Integers]) -> str:
    return columns_csv(
        *(
            _poles(modes.poles, modes.residues) | {"parameter": value, "track": numbers}
            for value, modes, numbers in zip(values, steps, tracks, strict=True)
        )
    )


def transient_csv(found: Transient) -> str:
    columns = {"time_s": found.time, "interval": np.searchsorted(found.turn_on, found.time, "right")}
    columns |= {name: getattr(found, name) for name in ("inverse", "series", "modes", "tail")}
    columns |= {f"substructure_{number}": row for number, row in enumerate(found.substructures, 1)}
    return columns_csv(columns | ({} if found.measured is None else {"measured": found.measured}))


def layers_csv(fit: StackFit) -> str:
    """A row for each layer. What was stated has no uncertainty."""
    rows = []
    for number, layer in enumerate(fit.layers, 1):
        eps, mine = complex(layer.eps), [i for i, (n, _) in enumerate(fit.unknowns) if n == number]
        values = dict(
            zip(_COLUMNS, (layer.thickness, eps.real, 0 - eps.imag, layer.conductivity), strict=True)
        )
        u = {fit.unknowns[i][1]: fit.uncertainty[i] for i in mine}
        rows.append(
            {"layer": number}
            | {column: float(values[name]) for name, column in _COLUMNS.items()}
            | {f"u_{column}": u.get(name, math.nan) for name, column in _COLUMNS.items()}
            | {"residual": fit.residual, "flags": np.bitwise_or.reduce(fit.flags[mine])}
        )
    return columns_csv(*rows)


def covariance_csv(fit: StackFit) -> str:
    names = (f"layer_{number}_{_COLUMNS[name]}" for number, name in fit.unknowns)
    columns = {"unknown": np.arange(fit.values.size) + 1, "value": fit.values}
    return columns_csv(columns | dict(zip(names, fit.covariance, strict=True)) | {"flags": fit.flags})


def _poles(poles: Complex, residues: Complex) -> dict[str, Real]:
    parts = (poles.real, poles.imag, residues.real, residues.imag)
    return dict(zip(("pole_real", "pole_imag", "residue_real", "residue_imag"), parts, strict=True))
