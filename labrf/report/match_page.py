"""The report of a matching network."""

from labrf.matching.circuit import Circuit
from labrf.matching.design import Match
from labrf.report import match_plots, match_text, schematic
from labrf.report.overview_text import sentence
from labrf.report.page import render


def render_match(match: Match) -> str:
    load = match.problem.load
    wires = tuple(range(1, load.nports + 1))
    return render(
        "match.html",
        match=match,
        name=load.name or "the load",
        before=match.problem.performance(Circuit((), wires, wires), load),
        after=match.response(),
        text=match_text,
        match_plots=match_plots,
        schematic=schematic,
        sentence=sentence,
    )
