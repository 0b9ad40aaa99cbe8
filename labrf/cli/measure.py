"""`labrf measure`: one sweep from an analyzer into a file."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labrf.cli import options
from labrf.cli.output import print_json, say
from labrf.cli.terminal import Terminal
from labrf.errors import InputError
from labrf.network.units import (
    counted,
    format_frequency,
    format_span,
    parse_band,
    parse_frequency,
    parse_quantity,
)

if TYPE_CHECKING:
    from labrf.bench.measuring import Reading
    from labrf_drivers import Sweep

DEFAULT_POINTS = 201


def measure(
    resource: Annotated[
        str, typer.Argument(metavar="RESOURCE", help="A VISA resource, or a serial port's name.")
    ],
    output: options.OutputFile,
    span: Annotated[
        list[str] | None, typer.Option(metavar="LO:HI", help="Repeat it for a segmented sweep.")
    ] = None,
    points: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help=f"For all spans, or one each. Default: {DEFAULT_POINTS}."),
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Space the points logarithmically.")] = False,
    at: Annotated[str | None, typer.Option(metavar="FREQ", help="One frequency only.")] = None,
    ports: Annotated[
        str | None, typer.Option(metavar="1,2", help="Analyzer ports. Default: 1 to N for OUT.sNp.")
    ] = None,
    power: Annotated[str | None, typer.Option(metavar="DBM", help="Source power.")] = None,
    if_bandwidth: Annotated[str | None, typer.Option(metavar="FREQ", help="IF bandwidth.")] = None,
    averages: Annotated[int, typer.Option(metavar="N", help="Sweeps to average.")] = 1,
    switch_terms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save these; connect a thru first.")
    ] = None,
    vna: Annotated[
        str | None, typer.Option(metavar="FAMILY", help="The analyzer. Default: detected.")
    ] = None,
    timeout: Annotated[str, typer.Option(metavar="SECONDS", help="The wait for an answer.")] = "5",
    as_json: options.Json = False,
) -> None:
    """Take one sweep from an analyzer and save it."""
    from dataclasses import replace

    from labrf.bench import measuring
    from labrf.files.writer import require_destination, write_network

    sweep = replace(
        _frequencies(span or [], points or [], log, at),
        ports=_ports(ports, output),
        power_dbm=None if power is None else parse_quantity(power, "dBm"),
        if_bandwidth_hz=None if if_bandwidth is None else parse_frequency(if_bandwidth),
        averages=averages,
    )
    for path in filter(None, (output, switch_terms)):
        require_destination(path, len(sweep.ports))
    with Terminal().shown("Measuring"):
        reading = measuring.measure(
            resource,
            sweep,
            family=vna,
            timeout_s=parse_quantity(timeout, "s"),
            switch_terms=switch_terms is not None,
        )
    notes = [f"Instrument: {reading.instrument}", _settings(reading)]
    file = write_network(reading.network, output, comments=["Raw data, not corrected", *notes])
    if switch_terms is not None and reading.switch_terms is not None:
        write_network(reading.switch_terms, switch_terms, comments=["Switch terms", *notes])
    if as_json:
        print_json({"file": file, "instrument": reading.instrument, "family": reading.family})
    else:
        say("\n".join([*notes, f"Raw data: {file}"]))


def _frequencies(spans: list[str], points: list[int], log: bool, at: str | None) -> "Sweep":
    from labrf_drivers import Segment, Sweep

    if bool(spans) == (at is not None) or (at is not None and (points or log)):
        raise InputError("give either --span LO:HI with --points N, or --at FREQ")
    if at is not None:
        return Sweep.at([parse_frequency(at)])
    counts = (points or [DEFAULT_POINTS]) * (len(spans) if len(points) <= 1 else 1)
    if len(counts) != len(spans):
        raise InputError("give --points once, or once for each --span")
    pieces = sorted((*parse_band(span), count) for span, count in zip(spans, counts, strict=True))
    if log and len(pieces) > 1:
        raise InputError("--log takes one --span")
    return Sweep.log(*pieces[0]) if log else Sweep([Segment(*piece) for piece in pieces])


def _ports(text: str | None, output: Path) -> tuple[int, ...]:
    if text is not None:
        return options.parse_ports(text)
    stated = re.fullmatch(r"\.s(\d{1,3})p", output.suffix.lower())
    return tuple(range(1, int(stated[1]) + 1)) if stated else (1,)


def _settings(reading: "Reading") -> str:
    sweep, f_hz = reading.settings, reading.network.f
    parts = [
        f"Ports {','.join(map(str, sweep.ports))}",
        f"{counted(len(f_hz), 'point')}, {format_span(f_hz[0], f_hz[-1])}",
        sweep.power_dbm is not None and f"{sweep.power_dbm:g} dBm",
        sweep.if_bandwidth_hz and f"IF bandwidth {format_frequency(sweep.if_bandwidth_hz)}",
        sweep.averages > 1 and f"{sweep.averages} averages",
    ]
    return "; ".join(str(part) for part in parts if part)
