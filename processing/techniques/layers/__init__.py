"""A stack of layers: fitting it, inspecting it, and its resonances and transient (Perry, 2005)."""

from dataclasses import replace
from functools import partial

from ...core.notation import FILE
from ...core.settings import Setting
from ...core.technique import Technique
from .fit import FitSettings, fit_procedure, solve_fit
from .inspection import InspectionSettings, inspection_procedure, solve_inspection
from .resonances import ModesSettings, TransientSettings, solve_modes, solve_transient
from .settings import STACK_FILES, forward, stack_procedure

_technique = partial(Technique, forward=forward, procedure=stack_procedure, files=STACK_FILES)

FIT = _technique(
    name="fit",
    title="Layers: fit unknown values",
    description="Find the unknown ε, μ, loss or thickness of layers in a stack, with no guess.",
    settings=FitSettings,
    solve=solve_fit,
    procedure=fit_procedure,
)
INSPECTION = _technique(
    name="inspect",
    title="Layers: inspect against a baseline",
    description="Compare samples with a baseline by its E-pulse. It exits with 1 if one fails.",
    settings=InspectionSettings,
    solve=solve_inspection,
    procedure=inspection_procedure,
    files={
        "baseline": Setting(replace(FILE, repeated=True), "A repeat of the baseline, or a run of them."),
        **STACK_FILES,
    },
    compares=True,
)
MODES = _technique(
    name="modes",
    title="Layers: poles and residues",
    description="Find the poles and residues of a stack, along a range if you like, or of a measurement.",
    settings=ModesSettings,
    solve=solve_modes,
    needs_sample=False,
)
TRANSIENT = _technique(
    name="transient",
    title="Layers: the transient",
    description="Build a stack's impulse response interval by interval, and compare it with a measurement.",
    settings=TransientSettings,
    solve=solve_transient,
    needs_sample=False,
)
