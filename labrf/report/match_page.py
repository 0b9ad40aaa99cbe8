"""The report of a matching network."""

from labrf.matching.appraisal import without_parts
from labrf.matching.design import Match
from labrf.report import array_text, match_plots, match_text, schematic
from labrf.report.overview_text import sentence
from labrf.report.page import render


def render_match(match: Match) -> str:
    load = match.problem.load
    return render(
        "match.html",
        match=match,
        name=load.name or "the load",
        before=match.problem.performance(without_parts(match.circuit), load),
        after=match.response(),
        text=match_text,
        array_text=array_text,
        match_plots=match_plots,
        schematic=schematic,
        sentence=sentence,
    )
