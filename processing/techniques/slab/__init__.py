"""One uniform slab: in a line, between horns, or on the arch."""

from ...calibration.procedure import calibrated_procedure
from ...calibration.settings import STANDARD_FILES
from ...core.material import QUANTITIES, SHEET_QUANTITIES
from ...core.notation import FILE
from ...core.settings import Setting
from ...core.technique import Technique
from .expected import forward
from .methods.table import REFLECTION
from .pipeline import solve
from .recipe import Recipe

SLAB = Technique(
    name="extract",
    title="Slab: ε and μ",
    description="Find ε and μ from saved traces. Geometry in a file's header is the default.",
    settings=Recipe,
    solve=solve,
    forward=forward,
    procedure=lambda recipe, pulsed: calibrated_procedure(recipe, pulsed, recipe.method == REFLECTION.name),
    files={
        "empty": Setting(FILE, "The empty holder, to measure its length and loss."),
        "second": Setting(FILE, "A second reflection, which gives μ too."),
        **STANDARD_FILES,
    },
    limited=QUANTITIES + SHEET_QUANTITIES,
)
