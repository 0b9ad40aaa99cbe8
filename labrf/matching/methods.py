"""The methods of `match`. Each gives its circuits in order of size, and figures of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from labrf.matching.circuit import Circuit
from labrf.matching.problem import Problem
from labrf.matching.stock import Stock
from labrf.network.algebra import SYSTEM_OHM

Designs = tuple[list[Circuit], dict[str, Any]]

_USUAL_PARTS, _MOST_PARTS = 6, 8
_ANY_STOCK = tuple(field.name for field in fields(Stock))


@dataclass(frozen=True)
class Request:
    stock: Stock
    target_db: float | None
    tell: Callable[[str], None]
    elements: int | None = None
    degree: int = 4
    zeros_at_dc: int | None = None
    transmission_zeros_rad_s: Sequence[complex] = ()
    model_order: int | None = None
    line_ohm: float = SYSTEM_OHM


class Method(NamedTuple):
    """`options` are the fields of `Request` and of `Stock` that it heeds."""

    design: Callable[[Problem, Request], Designs]
    options: tuple[str, ...]


def _ladder(problem: Problem, request: Request) -> Designs:
    from labrf.matching.ladders.search import ladder_trade_off

    if request.elements is not None:
        return ladder_trade_off(problem, request.elements, request.stock, request.tell)[-1:], {}
    circuits = ladder_trade_off(problem, _USUAL_PARTS, request.stock, request.tell)
    best_db, target_db = problem.performance(circuits[-1]).worst_db, request.target_db
    # Two more parts seldom add as much as a third in dB.
    if target_db is not None and 1.35 * best_db < target_db < best_db:
        circuits = ladder_trade_off(problem, _MOST_PARTS, request.stock, request.tell)
    return circuits, {}


def _convex(problem: Problem, request: Request) -> Designs:
    from labrf.matching.convex.design import convex_match

    found = convex_match(
        problem,
        request.degree,
        zeros_at_dc=request.zeros_at_dc,
        transmission_zeros_rad_s=request.transmission_zeros_rad_s,
        model_order=request.model_order,
        tell=request.tell,
    )
    return [found.circuit], {key: value for key, value in vars(found).items() if key != "circuit"}


def _stub(problem: Problem, request: Request) -> Designs:
    from labrf.matching.ladders.stub import line_and_stub

    return [line_and_stub(problem, request.line_ohm)], {}


METHODS = {
    "ladder": Method(_ladder, ("elements", *_ANY_STOCK)),
    "convex": Method(_convex, ("degree", "zeros_at_dc", "transmission_zeros_rad_s", "model_order")),
    "stub": Method(_stub, ("line_ohm",)),
}
