"""The report of an analysis, with the matching conditions of an array."""

from labrf.analysis.overview import Overview
from labrf.matching.conditions.comparison import Comparison
from labrf.report import array_plots, array_text, overview_text
from labrf.report.page import render


def render_array_overview(overview: Overview, comparison: Comparison) -> str:
    arrays = {name: outcome.array for name, outcome in comparison.outcomes.items()}
    return render(
        "overview.html",
        overview=overview,
        text=overview_text,
        comparison=comparison,
        responses=array_plots.responses_about(arrays, comparison.widest),
        array_plots=array_plots,
        array_text=array_text,
    )
