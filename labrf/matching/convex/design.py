"""From a sampled load to a circuit, and the bound that no network of its degree can beat."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import localcontext

import numpy as np

from labrf.errors import InputError, LabrfWarning
from labrf.matching.circuit import Circuit, Element, ladder
from labrf.matching.convex.dechaining import two_ports
from labrf.matching.convex.exact import DIGITS
from labrf.matching.convex.load import Load
from labrf.matching.convex.modelling import MOST_MODEL_ORDER, load_models
from labrf.matching.convex.pick import Pick
from labrf.matching.convex.polynomials import Factored, cosine_spaced
from labrf.matching.convex.realisation import circuits
from labrf.matching.convex.solver import Solution, solve
from labrf.matching.problem import Problem
from labrf.network.algebra import SYSTEM_OHM, make_network
from labrf.network.arrays import ComplexArray

MOST_DEGREE = 12
_MOST_BANDS = 4
_NARROWEST = 1e-4
_OPEN_GAP_DB, _SAME_DB, _NOTABLE_DB = 0.01, 0.003, 0.1
_BREAKDOWN = (ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class ConvexMatch:
    """All figures are of the load's model, which is within `model_error` of S11 in the bands.

    No lossless network of `degree`, with `zeros_at_dc` and any other transmission zeros asked
    for, reflects less than `bound_db`. The solver's best point lies `gap_db` above that. The
    circuit that reaches it shows the load a reflection of `network_degree`, which may be higher.
    """

    circuit: Circuit
    bound_db: float
    gap_db: float
    degree: int
    network_degree: int
    zeros_at_dc: int
    model_order: int
    model_error: float
    model_limit_db: float


def convex_match(
    problem: Problem,
    degree: int,
    *,
    zeros_at_dc: int | None = None,
    transmission_zeros_rad_s: Sequence[complex] = (),
    model_order: int | None = None,
    tell: Callable[[str], None] | None = None,
) -> ConvexMatch:
    """The best match of a one-port by Bose, Martínez and Olivi's method.

    Of the network's `degree` transmission zeros, `zeros_at_dc` are at 0 Hz (by default the best
    number), some may be given (a complex one brings its conjugate), and the rest are at infinity.
    `tell` hears of each step.
    """
    zeros = _checked_zeros(problem, transmission_zeros_rad_s)
    counts = _checked_counts(problem, degree, zeros_at_dc, len(zeros))
    if model_order is not None and not 1 <= model_order <= MOST_MODEL_ORDER:
        raise InputError(f"choose a model order from 1 to {MOST_MODEL_ORDER}, not {model_order}")
    tell = tell or (lambda _: None)
    tell("Fitting a model of the load")
    for load in load_models(problem, model_order)[:3]:
        with (
            suppress(*_BREAKDOWN),
            localcontext(prec=DIGITS),
            np.errstate(all="raise", under="ignore"),
        ):
            match, caveats = _Design(problem, load, zeros).best(degree, counts, tell)
            for caveat in caveats:
                warnings.warn(caveat, LabrfWarning, stacklevel=2)
            return match
    raise InputError(
        "the convex method lost its precision on this load; try a lower degree or model order, "
        "or search for a ladder"
    )


def _checked_zeros(problem: Problem, zeros_rad_s: Sequence[complex]) -> ComplexArray:
    """Scaled, in the right half-plane, and with their conjugates."""
    given = np.asarray(zeros_rad_s, dtype=complex) / (2 * np.pi * problem.centre_hz)
    if not np.all((np.abs(given) >= 1e-3) & (np.abs(given) <= 1e3)):
        raise InputError(
            "a transmission zero, in rad/s, must lie within a factor of 1000 of the band; "
            "those at 0 Hz are given by their number, and the rest are at infinity"
        )
    given = np.abs(given.real) + 1j * given.imag
    for f_hz in np.abs(given[given.real == 0]) * problem.centre_hz:
        if any(low * (1 - 1e-9) <= f_hz <= high * (1 + 1e-9) for low, high in problem.bands):
            raise InputError(f"a transmission zero at {f_hz:g} Hz would block the band; move it")
    zeros = list(given)
    for zero in given:
        if zeros.count(zero) > zeros.count(zero.conjugate()):
            zeros.append(zero.conjugate())
    return np.array(zeros, dtype=complex)


def _checked_counts(problem: Problem, degree: int, at_dc: int | None, given: int) -> list[int]:
    """The numbers of zeros at 0 Hz to try, the likeliest first."""
    if problem.load.nports != 1:
        raise InputError(f"the convex method matches one port, not {problem.load.nports}")
    if problem.source_ohm.imag:
        raise InputError(
            f"the convex method needs a real source, not {problem.source_ohm:g} ohm; "
            "search for a ladder instead"
        )
    if not 1 <= degree <= MOST_DEGREE:
        raise InputError(f"choose a degree from 1 to {MOST_DEGREE}, not {degree}")
    if len(problem.bands) > _MOST_BANDS:
        raise InputError(f"the convex method takes up to {_MOST_BANDS} bands; join some of them")
    if any(high - low < _NARROWEST * high for low, high in problem.bands):
        raise InputError(
            f"the convex method needs bands at least {_NARROWEST:.2%} wide; widen the band, or "
            "search for a ladder"
        )
    if given > degree:
        raise InputError(f"these transmission zeros and their conjugates need degree {given}")
    most = degree - given if problem.bands[0][0] > 0 else 0
    if at_dc is not None and not 0 <= at_dc <= most:
        raise InputError(
            f"with this degree and band, choose 0 to {most} zeros at 0 Hz, not {at_dc}"
        )
    return (
        [at_dc] if at_dc is not None else sorted(range(most + 1), key=lambda k: abs(2 * k - most))
    )


class _Design:
    """The work on one model of the load."""

    def __init__(self, problem: Problem, load: Load, zeros: ComplexArray) -> None:
        self.problem, self.load, self.zeros = problem, load, zeros
        self.bands = np.array(problem.bands) / problem.centre_hz
        self.pick = Pick(load, self.bands, zeros)
        omega = cosine_spaced(self.bands, 101)
        self.model = make_network(omega * problem.centre_hz, load.reflection(omega)[:, None, None])

    def best(
        self, degree: int, counts: list[int], tell: Callable[[str], None]
    ) -> tuple[ConvexMatch, list[str]]:
        solutions: dict[int, Solution] = {}
        for at_dc in counts:
            tell(f"Solving with {at_dc} of {degree} transmission zeros at 0 Hz")
            rival_db = min((each.upper_db for each in solutions.values()), default=0) + _SAME_DB
            r = self.load.r * self._chosen(at_dc)
            solutions[at_dc] = solve(self.pick, self.bands, r, degree + self.load.order, rival_db)
        bound_db = min(each.lower_db for each in solutions.values())
        reached_db = min(each.upper_db for each in solutions.values())
        tell("Building the circuit")
        built = [
            (*found, at_dc)
            for at_dc, solution in solutions.items()
            if solution.upper_db <= reached_db + _SAME_DB
            and (found := self._built(solution, at_dc))
        ]
        if not built:
            raise FloatingPointError("no circuit was found")
        level_db = max(min(each[0] for each in built), reached_db) + 2 * _SAME_DB
        worst_db, circuit, network_degree, at_dc = min(
            (each for each in built if each[0] <= level_db), key=lambda each: _cost(each[1])
        )
        data = self.problem.designed_for
        error = np.abs(self.load.reflection(data.f / self.problem.centre_hz) - data.s[:, 0, 0])
        gap_db, caveats = reached_db - bound_db, []
        if gap_db > _OPEN_GAP_DB:
            caveats.append(f"the solver's gap stayed open at {gap_db:.2g} dB, so no bound is given")
            bound_db = np.nan
        if worst_db > reached_db + _NOTABLE_DB:
            caveats.append(
                f"rounding left the circuit {worst_db - reached_db:.2g} dB short of the solution; "
                "a lower degree or model order may do better"
            )
        if abs((data_db := self.problem.performance(circuit).worst_db) - worst_db) > _NOTABLE_DB:
            caveats.append(
                f"the circuit reaches {worst_db:.2f} dB on the model and {data_db:.2f} dB on the "
                f"data, from which the model differs by up to {error.max():.2g}; the bound holds "
                "for the model"
            )
        figures = (self.load.order, float(error.max()), self.pick.limit_db())
        match = ConvexMatch(circuit, bound_db, gap_db, degree, network_degree, at_dc, *figures)
        return match, caveats

    def _chosen(self, at_dc: int) -> Factored:
        chosen = Factored(1.0, np.concatenate([self.zeros, np.zeros(at_dc)]))
        return chosen.scaled(1 / abs(chosen(1j * self.bands[-1].mean())))

    def _worst_db(self, circuit: Circuit) -> float:
        return self.problem.performance(circuit, self.model).worst_db

    def _in_units(self, part: Element) -> Element:
        rad_s = 2 * np.pi * self.problem.centre_hz
        unit = {"L": SYSTEM_OHM / rad_s, "C": 1 / (SYSTEM_OHM * rad_s)}.get(part.kind, 1.0)
        return replace(part, value=float(part.value * unit))

    def _candidates(self, solution: Solution, at_dc: int) -> Iterator[tuple[float, Circuit, int]]:
        chosen, source = self._chosen(at_dc), self.problem.source_ohm.real / SYSTEM_OHM
        for network in two_ports(self.load, solution, chosen, self.bands, self.pick.omega):
            with suppress(*_BREAKDOWN):
                for scaled in circuits(network, source):
                    circuit = replace(scaled, elements=tuple(map(self._in_units, scaled.elements)))
                    if all(0 < part.value < np.inf for part in circuit.elements):
                        yield self._worst_db(circuit), circuit, network.degree

    def _built(self, solution: Solution, at_dc: int) -> tuple[float, Circuit, int] | None:
        """The first circuit that reaches the solution on the model, or else the closest."""
        tried = []
        for worst_db, circuit, degree in self._candidates(solution, at_dc):
            if worst_db <= solution.upper_db + _SAME_DB:
                return worst_db, circuit, degree
            tried.append((worst_db, circuit, degree))
        return min(tried, key=lambda each: each[0], default=None)


def _cost(circuit: Circuit) -> tuple[int, int]:
    return sum(part.kind == "transformer" for part in circuit.elements), len(circuit.elements)
