"""`labrf characterize`: measure a tuner that has no model, state by state."""

import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from labrf.cli import options, sweep_options
from labrf.cli.output import print_json, say
from labrf.cli.terminal import Terminal
from labrf.network.units import format_quantity


def characterize(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.yaml", help="A bench with a tuner.")],
    output: options.OutputFile,
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="Settings of each part. Default: all.")
    ] = None,
    cal: Annotated[
        Path | None,
        typer.Option("--cal", metavar="CAL", help="Of all the ports. Default: calibrate first."),
    ] = None,
    ports: Annotated[
        str | None,
        typer.Option(metavar="1,2", help="The analyzer's: the radio side, then the antenna side."),
    ] = None,
    spans: sweep_options.Spans = None,
    points: sweep_options.Points = None,
    log: sweep_options.Log = False,
    at: sweep_options.At = None,
    power: sweep_options.Power = None,
    if_bandwidth: sweep_options.IfBandwidth = None,
    averages: sweep_options.Averages = None,
    as_json: options.Json = False,
) -> None:
    """Measure a tuner alone in each of its states, to tune with it without a model."""
    from labrf.bench import characterizing
    from labrf.bench.config import BenchConfig
    from labrf.bench.measuring import calibrated_sweep
    from labrf.correction.storage import load_calibration
    from labrf.files.config import read_config

    config, started_s = read_config(bench, BenchConfig), time.monotonic()
    calibration = None if cal is None else load_calibration(cal)
    default = None if config.sweep is None else config.sweep.at(config.sweep.frequency_hz())
    default = default if calibration is None else calibrated_sweep(calibration)
    sweep = sweep_options.chosen_sweep(
        default, spans, points, log, at, power, if_bandwidth, averages
    )
    with Terminal().shown("Opening the instruments") as terminal:
        table, file = characterizing.characterize(
            config,
            sweep,
            output,
            levels=levels,
            ports=options.parse_ports(ports) if ports else None,
            calibration=calibration,
            ask=terminal.ask,
            tell=terminal.tell,
            on_state=_progress(terminal),
        )
    states, f_hz, took_s = len(table.codes), table.frequency_hz, time.monotonic() - started_s
    if as_json:
        print_json({"file": file, "states": states, "points": len(f_hz), "duration_s": took_s})
        return
    ends = " to ".join(dict.fromkeys(format_quantity(f, "Hz") for f in (f_hz[0], f_hz[-1])))
    say(f"Measured {states} states at {ends} ({len(f_hz)} point(s)) in {_clock(took_s)}.")
    say(f"To tune with them, add to the bench's `tuner` section:\n  states: {file}")


def _progress(terminal: Terminal) -> Callable[[int, int], None]:
    """Every state on a terminal, and every tenth of the work in a log."""
    first_s = 0.0

    def show(done: int, total: int) -> None:
        nonlocal first_s
        if done == 1:
            first_s = time.monotonic()
            terminal.tell(f"State 1 of {total}")
            return
        left_s = (time.monotonic() - first_s) / (done - 1) * (total - done)
        is_a_tenth = 10 * done // total > 10 * (done - 1) // total
        tell = terminal.tell if is_a_tenth else terminal.hint
        tell(f"State {done} of {total}, {_clock(left_s)} left")

    return show


def _clock(duration_s: float) -> str:
    return str(timedelta(seconds=round(duration_s)))
