"""The command that advises on a sample before it is cut."""

from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.formats.results import columns_csv
from ...processing.core.charts import Chart, Curve
from ...processing.core.units import format_quantity, parse_material, parse_quantity
from ...processing.techniques.slab import planner
from ...processing.techniques.slab.recipe import Recipe
from ..options import Given, Text, option, some_of
from ..output.figure import save_figure
from ..output.summary import aligned
from ..terminal import shown_progress
from .results import Outputs


def plan(
    fixture: Annotated[str, option("F", "coax, free-space, arch, WR90 and the like, rect:22.86mm.")],
    eps: Annotated[str, option("EPS", "Roughly the material's: 4.3-0.1j.", "--eps")],
    given: Annotated[Given, some_of(Recipe, "band", "holder", "backing", "u_s", "u_thickness", "u_offsets")],
    mu: Annotated[Text, option("MU", "The same, if μ is to be measured too.", "--mu")] = None,
    thickest: Annotated[Text, option("L", "The thickest sample to consider.")] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Write every thickness here, or to -.")
    ] = None,
    plot: Annotated[Path | None, option("PNG", "Draw the uncertainty against the thickness.")] = None,
) -> None:
    """Tell which thickness of a material measures best in a fixture. A guide has its usual band."""
    outputs = Outputs(csv, plot)
    outputs.check()
    given |= {"mu": parse_material(mu, "--mu"), "magnetic": True} if mu else {}
    given |= {"thickest": parse_quantity(thickest, "length", "--thickest")} if thickest else {}
    with shown_progress():
        planned = planner.plan(fixture, parse_material(eps, "--eps"), **given)

    rows = [["thickness", "typical", "worst", "trusted"]]
    for place in sorted({*range(4, planned.thickness.size, 5), planned.best}):
        shares = (
            f"{planned.typical[place]:.2%}",
            f"{planned.worst[place]:.2%}",
            f"{planned.trusted[place]:.0%}",
        )
        rows.append([format_quantity(planned.thickness[place], "length", 3), *shares])
    best = format_quantity(planned.thickness[planned.best], "length", 3)
    limit = " That is the thickest considered; see --thickest." * (planned.best == planned.thickness.size - 1)
    good = " to ".join(format_quantity(thickness, "length", 3) for thickness in planned.good)
    outputs.tell(f"Standard uncertainty of {'ε or μ' if mu else 'ε'} across the band:")
    outputs.tell(
        "\n".join(
            [*aligned(rows, left=0), f"The best thickness is {best}.{limit} From {good} does nearly as well."]
        )
    )
    shares = {name: getattr(planned, name) for name in ("typical", "worst", "trusted")}
    outputs.write_table(columns_csv({"thickness_m": planned.thickness} | shares))
    if plot:
        pairs = (("typical", planned.typical), ("worst", planned.worst))
        curves = [Curve(name, i, planned.thickness * 1e3, 100 * y) for i, (name, y) in enumerate(pairs)]
        span = (0.0, 800 * float(planned.worst[planned.best]))
        save_figure(
            plot,
            f"ε = {eps} in {fixture}",
            [Chart("Standard uncertainty", "Thickness (mm)", "%", curves, y_range=span)],
        )
