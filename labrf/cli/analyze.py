"""`labrf analyze`: limits, Q, an array's matching conditions and the quality of the data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labrf.cli import array_options, options
from labrf.cli.array_options import Surroundings
from labrf.cli.array_output import comparison_json, show_comparison
from labrf.cli.output import print_json, say
from labrf.cli.overview_output import (
    overview_json,
    require_report_name,
    show_overview,
    write_overview,
)
from labrf.cli.terminal import Terminal
from labrf.network.units import parse_band, parse_frequency

if TYPE_CHECKING:
    from labrf.analysis.overview import Overview
    from labrf.matching.conditions.comparison import Comparison


@dataclass(frozen=True)
class Question:
    """What is asked of each file."""

    bands_hz: tuple[tuple[float, float], ...] = ()
    centre_hz: float | None = None
    target_db: float | None = None
    sources: int | None = None
    lines: bool = False
    surroundings: Surroundings = field(default_factory=Surroundings)


def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The antenna's data.")],
    bands: options.Bands = None,
    at: options.Centre = None,
    target: options.Target = None,
    sources: options.Sources = None,
    lines: array_options.Lines = False,
    patterns: array_options.PatternsFile = None,
    arrivals: array_options.ArrivalsKind = None,
    xpr: array_options.CrossPolar = None,
    output: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Say what is possible with an antenna or an array, and how good its data is."""
    require_report_name(output)
    question = Question(
        tuple(parse_band(band) for band in bands or ()),
        None if at is None else parse_frequency(at),
        None if target is None else options.parse_target(target),
        sources,
        lines,
        Surroundings(patterns, arrivals, xpr),
    )
    if as_json:
        with Terminal().shown("Reading") as terminal:
            result = analyze_file(file, question, output, terminal.hint)
        print_json(result)
        return
    with Terminal().shown("Reading") as terminal:
        found, comparison, report = _analysed(file, question, output, terminal.hint)
    show_overview(found, with_quality=True)
    if comparison:
        show_comparison(comparison, found)
    if report:
        say(f"\nReport: {report}")


def analyze_file(
    file: Path,
    question: Question,
    output: Path | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """All the work for one file, as its JSON object. With `output`, the report is written too."""
    found, comparison, report = _analysed(file, question, output, tell)
    array = comparison and comparison_json(comparison)
    return {"file": file.resolve(), "report": report} | overview_json(found) | {"array": array}


def _analysed(
    file: Path, question: Question, output: Path | None, tell: Callable[[str], None]
) -> "tuple[Overview, Comparison | None, Path | None]":
    from labrf.analysis import overview
    from labrf.files.reader import read_network

    network, comparison = read_network(file), None
    reception = question.surroundings.reception(network)
    found = overview.analyze(
        network,
        question.bands_hz,
        centre_hz=question.centre_hz,
        target_db=question.target_db or overview.DEFAULT_TARGET_DB,
        sources=question.sources,
        curve=output is not None,
        tell=tell,
    )
    if network.nports > 1:
        from labrf.analysis.arrays.bandwidths import DEFAULT_LEVEL_DB
        from labrf.matching.conditions.comparison import compare_conditions
        from labrf.network.algebra import SYSTEM_OHM

        comparison = compare_conditions(
            found,
            level_db=question.target_db or DEFAULT_LEVEL_DB,
            reception=reception,
            line_ohm=SYSTEM_OHM if question.lines else None,
            tell=tell,
        )
    tell("Writing the report")
    return found, comparison, output and write_overview(found, output, comparison)
