"""Unknown values of a stack from its reflection or transmission, and how far they can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.flags import Flag, flag_names, flag_where
from ....core.material import Extraction
from ....core.traces import Complex, Integers, Mask, Network, Pair, Real, Sweep, as_sweep
from ....estimation.residuals import independent_variance
from ....estimation.sweep_errors import UNCHECKED_CALIBRATION
from ....models.fixtures import Fixture
from ....models.layers import Layer, check_stack
from ....timedomain.noise import noise_level
from ..poles.laplace import MOST_LAYERS
from .pointwise import Disturbances, point_by_point
from .search import search
from .unknowns import LOSSES, NAMES, THICKNESS, Problem, SoughtLayer, tabulate

USES = ("auto", "reflection", "transmission")
_MOST_POINTS = 20_001
_POORLY_KNOWN = 0.1  # Standard uncertainty, as a share of the value.
_MISFIT = 2.0  # Residual, in units of the expected error.


@dataclass(frozen=True, eq=False, kw_only=True)
class StackFit:
    """The arrays from `values` to `flags` have an entry for each unknown, in SI units.

    Attributes:
        layers: The fitted stack.
        unknowns: The layer, from 1, and the name of each: thickness, eps_real, eps_loss, conductivity,
            mu_real or mu_loss.
        covariance: From noise, calibration, the known thicknesses and the stack's position.
        flags: `Flag` bits; 0 is trusted.
        residual: The rms distance of the data from the model.
        rivals: A row of values for each other solution that fits about as well.
        frequency, parameters, data, model: The points used, the S-parameters' names, and a row for each.
        pointwise: ε and μ at each frequency, if the unknowns are all in one layer of known thickness.
    """

    layers: tuple[Layer, ...]
    unknowns: tuple[tuple[int, str], ...]
    values: Real
    covariance: Real
    flags: Integers
    residual: float
    rivals: Real
    frequency: Real = field(repr=False)
    parameters: tuple[str, ...]
    data: Complex = field(repr=False)
    model: Complex = field(repr=False)
    pointwise: Extraction | None = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def uncertainty(self) -> Real:
        """The standard uncertainty of each value."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def trusted(self) -> Mask:
        return self.flags == 0


def fit_stack(
    network: Network,
    layers: Sequence[Layer | SoughtLayer],
    *,
    backing: str | Layer = "air",
    fixture: str | Fixture = "free-space",
    angle: float = 0.0,
    polarization: str = "te",
    use: str = "auto",
    offsets: Pair = (0.0, 0.0),
    holder: float | None = None,
    u_s: float = UNCHECKED_CALIBRATION,
    u_thickness: float = 1e-5,
    u_offsets: float = 1e-4,
) -> StackFit:
    """Return the values of `layers` that reproduce calibrated S-parameters, with no initial guess.

    Args:
        layers, backing, fixture, angle, polarization: As for `stack_response`.
        use: "reflection", "transmission", or "auto" for all that there is. A single trace is a reflection
            unless this says otherwise.
        offsets: Air from each port's plane to the nearer face, in m; on a backing, the second runs to it.
        holder: From plane to plane, in m. It replaces the second offset, which then follows the thickness.
        u_s, u_thickness, u_offsets: Standard uncertainties, as in a `Recipe`.
    """
    if not 1 <= len(layers) <= MOST_LAYERS:
        raise InputError(f"A fit takes from 1 to {MOST_LAYERS} layers, not {len(layers)}.")
    check_stack([], backing)
    if not all(0 <= u < np.inf for u in (u_s, u_thickness, u_offsets)):
        raise InputError("An uncertainty should be zero or more.")
    sweep, sought = as_sweep(network), [SoughtLayer.of(layer) for layer in layers]
    table, low, high = tabulate(sought)
    line = Fixture.named(fixture, angle, polarization)
    parameters, data, noise = _chosen(sweep, use, backing)
    usable = np.flatnonzero((sweep.flags == 0) & (sweep.f > 0))
    if not low.size < usable.size <= _MOST_POINTS:
        raise InputError(
            f"{sweep.name} has {usable.size} usable points. This fit takes from {low.size + 1} to "
            f"{_MOST_POINTS:,}. Check `band`."
        )
    line.check_propagates(sweep.f[usable], sweep.name)
    # Calibration leaves a fixed error in a reflection, and a relative one in a transmission.
    reach = np.where(np.equal(parameters, "S21")[:, None], np.abs(data), 1.0)
    # The floor keeps a deep null of the transmission from outweighing all else.
    errors = np.sqrt(noise**2 + 2 * np.maximum(u_s * np.maximum(reach, 0.03), 1e-7) ** 2)
    problem = Problem(
        table=table,
        low=low,
        high=high,
        line=line,
        backing=backing,
        offsets=offsets,
        holder=holder,
        frequency=sweep.f,
        parameters=parameters,
        data=data,
        weights=1 / errors,
    ).at(usable)
    with np.errstate(all="ignore"):
        minima, costs = search(problem, noise[:, usable])
        disturbances = _disturbances(problem, minima[0], reach[:, usable] * u_s, u_thickness, u_offsets)
        return _with_uncertainty(problem, minima, costs, noise[:, usable], disturbances)


def _chosen(sweep: Sweep, use: str, backing: str | Layer) -> tuple[tuple[str, ...], Complex, Real]:
    """Return the names of the S-parameters to fit, a row of each, and their noise."""
    if use not in USES:
        raise InputError(f"`use` should be one of {', '.join(USES)}, not {use!r}.")
    if sweep.ports > 2:
        raise InputError(f"{sweep.name} has {sweep.ports} ports. Choose two with `ports`.")
    if use == "transmission" and backing != "air":
        raise InputError("A transmission needs air behind the stack. Check `backing` and `use`.")
    if sweep.ports == 1:
        places = {"S21" if use == "transmission" else "S11": (0, 0)}
    else:
        places = {"S11": (0, 0)} if use != "transmission" else {}
        places |= {"S21": (1, 0)} if use != "reflection" and backing == "air" else {}
        places |= {"S22": (1, 1)} if use != "transmission" and backing == "air" else {}
    # An analyzer that measures one way leaves zeros.
    if not (places := {name: place for name, place in places.items() if sweep.s[:, *place].any()}):
        raise InputError(f"{sweep.name} holds only zeros where it is to be fitted. Check `use`.")
    noise = np.where(sweep.noise > 0, sweep.noise, noise_level(sweep.s))
    data, noise = (np.array([array[:, *place] for place in places.values()]) for array in (sweep.s, noise))
    return tuple(places), data, noise


def _disturbances(
    problem: Problem, values: Real, calibration: Real, u_thickness: float, u_offsets: float
) -> Disturbances:
    """Return how the data would change with each error that holds across the band, at one uncertainty."""
    model, small = problem.model(values), 1e-3

    def change(**changes: object) -> Complex:
        return (replace(problem, **changes).model(values) - model) / small

    thicknesses = []
    for layer in np.flatnonzero(~np.isnan(problem.table[:, THICKNESS])):
        table = problem.table.copy()
        table[layer, THICKNESS] += small * min(u_thickness, 0.05 * table[layer, THICKNESS])
        thicknesses.append(change(table=table))
    front, back = problem.offsets
    positions = [change(offsets=(front + small * u_offsets, back))]
    if problem.holder is not None:
        positions.append(change(holder=problem.holder + small * u_offsets))
    elif len(problem.parameters) > 1 or back:
        positions.append(change(offsets=(front, back + small * u_offsets)))
    # An error of calibration may be fixed or follow the signal's phase; each takes half the variance.
    shapes = (calibration, calibration * np.exp(1j * np.angle(model)))
    rows = np.eye(len(problem.parameters))[..., None]
    steady = [row * shape * part / np.sqrt(2) for row in rows for shape in shapes for part in (1, 1j)]
    return {"calibration": steady, "thickness": thicknesses, "position": positions}


def _with_uncertainty(
    problem: Problem, minima: Real, costs: Real, noise: Real, disturbances: Disturbances
) -> StackFit:
    values, labels = minima[0], np.array(problem.labels)
    residuals, scales = problem.residuals(values), problem.scales(values)
    jacobian = problem.jacobian(values, residuals) * scales[:, None]
    normal = np.real(jacobian.conj() @ jacobian.T)
    strengths, directions = np.linalg.eigh(normal)
    # Below this, a strength is only rounding. What the data cannot see gets a huge uncertainty.
    blind = strengths < 1e-11 * strengths.max()
    inverse = (directions / np.where(blind, np.inf, strengths + 1e-30)) @ directions.T
    variance = independent_variance(residuals.reshape(problem.data.shape), values.size)
    steady = np.array([(one * problem.weights).ravel() for group in disturbances.values() for one in group])
    shifts = np.real(steady @ jacobian.conj().T) @ inverse
    relative = variance * inverse + shifts.T @ shifts + 1e6 * directions[:, blind] @ directions[:, blind].T
    u = np.sqrt(np.diag(relative))

    # What steady errors could explain is no evidence against a solution.
    explained = np.sum(np.abs(steady) ** 2) - np.sum(shifts @ normal * shifts)
    alike = costs <= costs[0] + 16 * variance + min(explained, 4 * costs[0] + 0.1 * problem.data.size)
    distances = np.abs(minima - values) / scales
    apart = distances > 3 * u  # In a true rival, even a small loss that differs is in doubt.
    rivals = alike & (apart & (distances > 0.01)).any(axis=1)
    excess = np.sqrt(_unexplained(residuals, steady, jacobian) / problem.data.size)
    loose, losses = u > _POORLY_KNOWN, np.isin(problem.places[1], LOSSES)
    bounded = (values <= problem.low) & ~(losses & (values == 0)) | (values >= problem.high)
    flags = (
        flag_where(loose, Flag.ILL_CONDITIONED)
        | flag_where(losses & (values < -3 * u * scales), Flag.NON_PASSIVE)
        | flag_where(apart[rivals].any(axis=0), Flag.AMBIGUOUS)
        | flag_where(np.full(values.size, (bounded & ~loose).any()), Flag.UNCONVERGED)
        | flag_where(np.full(values.size, excess > _MISFIT), Flag.MISFIT)
    )

    def flagged(flag: Flag) -> str:
        return ", the ".join(labels[flags & flag > 0])

    verb = "separate" if loose.sum() > 1 else "fix"
    texts = {
        Flag.MISFIT: f"The best fit misses the data by {excess:.2g} times their error. A layer, the backing "
        "or an offset is not as described, ε varies across the band, or calibration is worse than `u_s`.",
        Flag.ILL_CONDITIONED: f"The data cannot {verb} the {flagged(Flag.ILL_CONDITIONED)}: the uncertainty "
        f"is over {_POORLY_KNOWN:.0%}. State more values, widen the band, or add a transmission.",
        Flag.AMBIGUOUS: f"The data cannot separate this from {rivals.sum()} other solution(s) for the "
        f"{flagged(Flag.AMBIGUOUS)}. Give a range, as in 2..6, or widen the band.",
        Flag.UNCONVERGED: f"The {', the '.join(labels[bounded])} stopped at the end of its range.",
        Flag.NON_PASSIVE: f"The {flagged(Flag.NON_PASSIVE)} is negative by more than its error explains.",
    }
    model, table = problem.model(values), problem.filled(values)
    return StackFit(
        layers=tuple(_layer(row, problem) for row in table),
        unknowns=tuple((int(n) + 1, NAMES[kind]) for n, kind in zip(*problem.places, strict=True)),
        values=values,
        covariance=relative * np.outer(scales, scales),
        flags=flags,
        residual=float(np.sqrt(np.mean(np.abs(model - problem.data) ** 2))),
        rivals=minima[rivals],
        frequency=problem.frequency,
        parameters=problem.parameters,
        data=problem.data,
        model=model,
        pointwise=point_by_point(problem, values, noise, disturbances, int(np.bitwise_or.reduce(flags))),
        warnings=tuple(
            Finding(text, flag_names(flag)[0]) for flag, text in texts.items() if (flags & flag).any()
        ),
    )


def _unexplained(residuals: Complex, steady: Complex, jacobian: Complex) -> float:
    """Return the cost that is left once steady errors of a likely size have been allowed for."""
    shapes = np.vstack([steady, jacobian]).view(float).T
    design = np.vstack([shapes, np.eye(len(steady), shapes.shape[1])])
    target = np.append(np.ascontiguousarray(residuals).view(float), np.zeros(len(steady)))
    return float(np.sum((design @ np.linalg.lstsq(design, target)[0] - target) ** 2))


def _layer(row: Real, problem: Problem) -> Layer:
    thickness, real, loss, conductivity, mu_real, mu_loss = row.tolist()
    # A `Layer` cannot hold a negative conductivity, so that becomes the same gain in ε″.
    gain = min(conductivity, 0) / problem.unit_conductivity
    return Layer(
        thickness,
        complex(real, -loss - gain),
        complex(mu_real, -mu_loss) if mu_loss else mu_real,
        max(conductivity, 0),
    )
