"""`labrf reprocess`: a new run from the raw sweeps of a stored one."""

from pathlib import Path
from typing import Annotated

import typer

from labrf.cli import options
from labrf.cli.run import conclude
from labrf.cli.terminal import Terminal


def reprocess(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the new run.")
    ],
    cal: Annotated[
        Path | None, typer.Option("--cal", metavar="CAL", help="In place of the run's own.")
    ] = None,
    campaign: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plan, with other limits or analyses.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Correct and analyse a stored run again, without the bench."""
    with Terminal().shown() as terminal:
        from labrf.campaign import reprocessing
        from labrf.correction.storage import load_calibration

        calibration = None if cal is None else load_calibration(cal)
        result = reprocessing.reprocess(
            run, output, calibration=calibration, campaign=campaign, on_progress=terminal.show
        )
    conclude(result, as_json)
