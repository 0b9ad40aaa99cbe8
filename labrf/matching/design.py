"""Designing a matching network by any method, and setting it beside the limit."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import skrf

from labrf.analysis.limit import FLOOR_DB, MatchingLimit, WidestBand, matching_limit, widest_bands
from labrf.errors import InputError, LabrfWarning, noted_caveats
from labrf.matching.circuit import Circuit
from labrf.matching.methods import METHODS, Request
from labrf.matching.problem import Performance, Problem
from labrf.matching.stock import Stock, unbuyable
from labrf.matching.tolerance import Yield, yield_of
from labrf.network.algebra import SYSTEM_OHM
from labrf.network.bands import band_mask

# Of two networks this close, the one with fewer parts is the better.
_SAME_DB = 0.05
# With no target, a built copy passes if it is within this of the design.
_YIELD_MARGIN_DB = 1.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """`worst_db` and `min_gain_db` are those of the circuit in cascade with the load's data."""

    circuit: Circuit
    worst_db: float
    min_gain_db: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Match(Candidate):
    """The chosen network. `trade_off` has the best of each size, if several were searched.

    `widest` is the band that could reach a target which the limit forbids. `details` are the
    method's own figures.
    """

    method: str
    problem: Problem
    limit: MatchingLimit
    unmatched_db: float
    trade_off: tuple[Candidate, ...]
    target_db: float | None
    widest: WidestBand | None
    tolerance_yield: Yield | None
    details: Mapping[str, Any]
    caveats: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.target_db is None or self.worst_db <= self.target_db

    def network(self) -> skrf.Network:
        """Against 50 ohm, source ports first, on the load's frequencies that its parts span."""
        f_hz = self.problem.load.f
        for element in self.circuit.elements:
            if element.measured is not None:
                f_hz = f_hz[band_mask(f_hz, [(element.measured.f[0], element.measured.f[-1])])]
        return self.circuit.network(f_hz)

    def response(self) -> Performance:
        """The network on the load, over the whole sweep."""
        network = self.network()
        load = self.problem.load[band_mask(self.problem.load.f, [(network.f[0], network.f[-1])])]
        return self.problem.performance_of(network.s, load)


def match(
    load: skrf.Network,
    bands_hz: Iterable[Sequence[float]] | Sequence[float],
    method: str | None = None,
    *,
    stock: Stock | None = None,
    source_ohm: complex = SYSTEM_OHM,
    target_db: float | None = None,
    tolerance: float | None = None,
    tell: Callable[[str], None] = lambda _: None,
    **options: Any,
) -> Match:
    """The best network of one kind for a load, over one band (low, high) or several.

    The default method is `ladder` for one port, and `wideband` for more. `options` are the
    method's own, such as `elements` or `degree`. Of a trade-off, the smallest network that meets
    `target_db` is chosen, or else the best. `tolerance`, such as 0.05, adds the yield.
    """
    method = (method or ("ladder" if load.nports == 1 else "wideband")).lower()
    request = _request(method, stock or Stock(), target_db, tell, options)
    with noted_caveats() as caveats:
        warnings.filterwarnings("ignore", ".*a limit needs a sweep", LabrfWarning)
        problem = Problem.of(load, bands_hz, source_ohm)
        tell("Finding the limit")
        limit = matching_limit(load, problem.bands)
        is_forbidden = target_db is not None and limit.limit_db > max(target_db, FLOOR_DB)
        circuits, details = METHODS[method].design(problem, request)
        candidates = [_judged(problem, circuit) for circuit in circuits]
        chosen = _chosen(candidates, target_db)
        _warn_of_parts(chosen.circuit, problem, METHODS[method].options)
        widest, found_yield = None, None
        if is_forbidden and target_db is not None:
            widest = widest_bands(load, [sum(problem.bands[0]) / 2], max(target_db, FLOOR_DB))[0]
        if tolerance is not None:
            mark_db = target_db or min(
                chosen.worst_db + _YIELD_MARGIN_DB, chosen.worst_db / 2, -1e-3
            )
            found_yield = yield_of(problem, chosen.circuit, tolerance, mark_db)
    wires = tuple(range(1, load.nports + 1))
    return Match(
        chosen.circuit,
        chosen.worst_db,
        chosen.min_gain_db,
        method=method,
        problem=problem,
        limit=limit,
        unmatched_db=problem.performance(Circuit((), wires, wires)).worst_db,
        trade_off=tuple(candidates) if len(candidates) > 1 else (),
        target_db=target_db,
        widest=widest,
        tolerance_yield=found_yield,
        details=details,
        caveats=tuple(caveats),
    )


def _request(
    method: str,
    stock: Stock,
    target_db: float | None,
    tell: Callable[[str], None],
    options: Mapping[str, Any],
) -> Request:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if target_db is not None and not target_db < 0:
        raise InputError(f"a reflection in dB is negative; give a target like -10, not {target_db}")
    given = {name: value for name, value in options.items() if value is not None}
    ideal = Stock()
    used = [
        *given,
        *(f.name for f in fields(stock) if getattr(stock, f.name) != getattr(ideal, f.name)),
    ]
    for name in used:
        if name not in METHODS[method].options:
            takers = [other for other, entry in METHODS.items() if name in entry.options]
            hint = f"it is for {', '.join(takers)}" if takers else "leave it out"
            raise InputError(f"the method {method} takes no {name.replace('_', ' ')}; {hint}")
    return Request(stock, target_db, tell, **given)


def _judged(problem: Problem, circuit: Circuit) -> Candidate:
    performance = problem.performance(circuit)
    return Candidate(circuit, performance.worst_db, performance.min_gain_db)


def _chosen(candidates: Sequence[Candidate], target_db: float | None) -> Candidate:
    """They are in order of size. Loss counts as reflection, so that it cannot pass for a match."""
    if met := [each for each in candidates if target_db and each.worst_db <= target_db]:
        return met[0]
    missed = [max(1 - 10 ** (each.min_gain_db / 10), 10 ** (FLOOR_DB / 10)) for each in candidates]
    bar = min(missed) * 10 ** (_SAME_DB / 10)
    return next(each for each, own in zip(candidates, missed, strict=True) if own <= bar)


def _warn_of_parts(circuit: Circuit, problem: Problem, options: Sequence[str]) -> None:
    if names := unbuyable(circuit, problem.bands[-1][1]):
        way = (
            "limit the values" if "inductance_h" in options else "use a method that can limit them"
        )
        warnings.warn(
            f"{', '.join(names[:8])}{' and more' * (len(names) > 8)} cannot be bought in "
            f"{'that value' if len(names) == 1 else 'those values'}; {way} with "
            "--inductors LO:HI and --capacitors LO:HI",
            LabrfWarning,
            stacklevel=3,
        )
