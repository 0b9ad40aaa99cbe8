"""`labrf analyze`: limits, Q and the quality of the data, in plain words."""

from pathlib import Path
from typing import Annotated

import typer

from labrf.cli import options
from labrf.cli.output import print_json, say
from labrf.cli.overview_output import (
    overview_json,
    require_report_name,
    show_overview,
    write_overview,
)
from labrf.cli.terminal import Terminal
from labrf.network.units import parse_band, parse_frequency


def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The antenna's data.")],
    bands: options.Bands = None,
    at: options.Centre = None,
    target: options.Target = None,
    sources: options.Sources = None,
    output: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Say what is possible with an antenna, and how good its data is."""
    require_report_name(output)
    with Terminal().shown("Reading") as terminal:
        from labrf.analysis import overview
        from labrf.files.reader import read_network

        found = overview.analyze(
            read_network(file),
            [parse_band(band) for band in bands or ()],
            centre_hz=None if at is None else parse_frequency(at),
            target_db=options.parse_target(target or str(overview.DEFAULT_TARGET_DB)),
            sources=sources,
            curve=output is not None,
            tell=terminal.hint,
        )
        terminal.hint("Writing the report")
        report = output and write_overview(found, output)
    if as_json:
        print_json({"file": file.resolve(), "report": report} | overview_json(found))
        return
    show_overview(found, with_quality=True)
    if report:
        say(f"\nReport: {report}")
