"""The technique that finds n and κ from measured powers."""

from dataclasses import dataclass, replace
from functools import partial

from ...core.charts import by_title
from ...core.errors import InputError
from ...core.material import Extraction
from ...core.notation import (
    FREQUENCY_OR_WAVELENGTH,
    LENGTH,
    LENGTH_OR_ZERO,
    NUMBER,
    OPTICAL_BAND,
    SWITCH,
    TIME_SPAN,
    choice,
    several,
)
from ...core.settings import Settings, setting
from ...core.spectra import PowerSpectrum
from ...core.technique import Traces
from ...core.traces import Pair, Real
from ...estimation.optical import in_band
from .charts import measured_chart, plane_chart, solutions_chart
from .kramers_kronig import kramers_kronig
from .model import MODELS, PowerModel, slab_powers
from .scalar import N_RANGE, solve_scalar

KRAMERS_KRONIG = "kramers-kronig"
_MOST_LISTED = 12
_WITH_FRINGES = {"model": ("none", *MODELS)}


@dataclass(frozen=True, kw_only=True)
class ScalarSettings(Settings):
    thickness: float | None = setting(LENGTH, "Of the sample. The file's own unless given.", "500um")
    model: str | None = setting(
        choice(*MODELS, KRAMERS_KRONIG), "Exact, or with no T Kramers-Kronig, unless given."
    )
    band: Pair | None = setting(OPTICAL_BAND, "Use these frequencies or wavelengths alone.", "0.3THz:1.2THz")
    n_range: Pair | None = setting(
        several(NUMBER, "A:B"), "Where to look for n; 1:5 unless given.", only_with=_WITH_FRINGES
    )
    echo_delay: Pair | None = setting(
        TIME_SPAN, "Bounds on the time between echoes.", "4.6ps:4.7ps", only_with=_WITH_FRINGES
    )
    rough: float = setting(
        NUMBER,
        "The share of the back face's reflectance that roughness removes.",
        only_with={"model": ("incoherent",)},
        default=0.0,
    )
    tail: float | None = setting(
        replace(NUMBER, form="P"),
        "For Kramers-Kronig: R falls as f^-P above the band.",
        only_with={"model": ("none", KRAMERS_KRONIG)},
    )
    all: bool = setting(SWITCH, "Give a row for each solution.", default=False)
    at: float | None = setting(
        FREQUENCY_OR_WAVELENGTH, "The frequency or wavelength of the plot's n-κ plane."
    )
    u_power: float | None = setting(
        NUMBER, "Standard uncertainty of each power, as a share or in percent.", "0.002", "Uncertainty"
    )
    u_thickness: float = setting(LENGTH_OR_ZERO, "Of the thickness.", page="Uncertainty", default=0.0)


def solve_measured(traces: Traces, settings: ScalarSettings) -> Extraction:
    spectrum: PowerSpectrum = traces["sample"]
    name = settings.model or (KRAMERS_KRONIG if spectrum.T is None else "exact")
    if name == KRAMERS_KRONIG:
        if settings.n_range or settings.echo_delay or settings.rough:
            raise InputError(
                "Kramers-Kronig has one solution, and takes no `n_range`, `echo_delay` or `rough`."
            )
        result = in_band(
            kramers_kronig(spectrum, tail=settings.tail, u_power=settings.u_power),
            settings.band,
            spectrum.name,
        )
        return replace(result, heading="R by Kramers-Kronig", charts=by_title([measured_chart(spectrum)]))
    if settings.tail is not None:
        raise InputError("`tail` belongs to `model=kramers-kronig`.")
    if settings.thickness is None:
        raise InputError(f"{spectrum.name} does not state the thickness. Give `thickness`, such as 500um.")
    spectrum = spectrum.in_band(*settings.band) if settings.band else spectrum
    model = PowerModel(name, rough=settings.rough)
    found = solve_scalar(
        spectrum,
        settings.thickness,
        model,
        settings.n_range or N_RANGE,
        settings.echo_delay,
        settings.u_power,
        settings.u_thickness,
    )
    charts = by_title([measured_chart(spectrum)]) | {
        "The n-κ plane": partial(plane_chart, spectrum, found, settings.at)
    }
    if found.every.frequency.size > found.chosen.frequency.size:
        charts |= {symbol: partial(solutions_chart, found, symbol) for symbol in "nκ"}
    result = found.every if settings.all else found.chosen
    heading = f"{', '.join(spectrum.measured)} by the {name} model, {result.heading}"
    listed = ("",) * result.frequency.size if settings.all and result.frequency.size <= _MOST_LISTED else None
    return replace(result, heading=heading, charts=charts, row_names=listed)


def forward_measured(settings: ScalarSettings, frequency: Real, eps: complex) -> Traces:
    name, thickness = settings.model or "exact", settings.thickness or 1.0
    if name == KRAMERS_KRONIG:
        return {
            "sample": PowerSpectrum(frequency, slab_powers(frequency, eps**0.5, thickness, "zero-order").R)
        }
    return {
        "sample": PowerSpectrum(
            frequency, *slab_powers(frequency, eps**0.5, thickness, name, rough=settings.rough)
        )
    }
