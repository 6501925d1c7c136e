"""Every method, and what it needs."""

from collections.abc import Callable
from dataclasses import dataclass

from ....estimation.solution import Problem, Solution
from .dielectric import iterative, stable
from .fit import fit
from .nrw import nrw
from .single import reflection, sheet, transmission
from .two_reflections import two_reflections
from .uncalibrated import uncalibrated


@dataclass(frozen=True)
class Method:
    """`magnetic` is True if it finds μ, False if it takes μ = 1, and None if it can do either.

    Attributes:
        reflection, transmission: Which it needs.
        one_way: It reads S11 and S21 alone.
        second: It takes a second reflection.
        sheet: It gives a sheet impedance, and is checked against S11 if there is one.
    """

    name: str
    solve: Callable[[Problem], Solution]
    magnetic: bool | None
    reflection: bool = True
    transmission: bool = True
    one_way: bool = False
    second: bool = False
    sheet: bool = False


ITERATIVE = Method("iterative", iterative, False)
NRW = Method("nrw", nrw, True)
ONE_PATH = Method(
    "one-path", lambda problem: (nrw if problem.magnetic else iterative)(problem), None, one_way=True
)
TRANSMISSION = Method("transmission", transmission, False, reflection=False)
REFLECTION = Method("reflection", reflection, False, transmission=False)
TWO_REFLECTIONS = Method("two-reflections", two_reflections, True, transmission=False, second=True)
SHEET = Method("sheet", sheet, False, reflection=False, sheet=True)
FIT = Method("fit", fit, None)
UNCALIBRATED = Method("empty-holder", uncalibrated, False, reflection=False, transmission=False)
METHODS = {
    method.name: method
    for method in (
        ITERATIVE, Method("stable", stable, False), NRW, Method("nrw-textbook", nrw, True, one_way=True),
        ONE_PATH, TRANSMISSION, REFLECTION, TWO_REFLECTIONS, SHEET, FIT,
    )
}  # fmt: skip
