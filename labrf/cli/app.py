"""The `labrf` command. Each module imports what it needs when it runs, so that this starts fast."""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from labrf import __version__
from labrf.cli import (
    analyze,
    bound,
    calibrate,
    characterize,
    compare,
    convert,
    correct,
    deembed,
    demo,
    gain,
    info,
    match,
    measure,
    new,
    q,
    report,
    reprocess,
    run,
    schema,
    sim,
    size,
    tune,
)
from labrf.cli.exits import plain_endings

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
COMMANDS = (
    demo.demo,
    new.new,
    run.run,
    report.report,
    reprocess.reprocess,
    compare.compare,
    schema.schema,
    sim.sim,
    measure.measure,
    calibrate.calibrate,
    correct.correct,
    deembed.deembed,
    info.info,
    convert.convert,
    analyze.analyze,
    bound.bound,
    q.q,
    gain.gain,
    match.match,
    tune.tune,
    size.size,
    characterize.characterize,
)
for command in COMMANDS:
    app.command()(plain_endings()(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"labrf {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show the traffic with the instruments.")
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Measure, calibrate, analyse and tune antennas. Start with `labrf demo`."""
    if verbose:
        logging.basicConfig(format="%(message)s")
        for name in ("labrf", "labrf_drivers"):
            logging.getLogger(name).setLevel(logging.DEBUG)


def main() -> None:
    # Importing SciPy makes many objects and no garbage: collecting costs a tenth of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # The matrices are small and many: BLAS threads cost more than they save.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # A legacy code page cannot print every name that a user types.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # People put -v after the command as often as before it.
    end = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    flags_first = sorted(sys.argv[1:end], key=lambda word: word not in ("-v", "--verbose"))
    app([*flags_first, *sys.argv[end:]], prog_name="labrf")
