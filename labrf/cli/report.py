"""`labrf report`: a stored run's report and tables, written again."""

from pathlib import Path
from typing import Annotated

import typer

from labrf.cli import options
from labrf.cli.run import conclude
from labrf.cli.terminal import Terminal


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    as_json: options.Json = False,
) -> None:
    """Show a stored run's verdict, and write its report again."""
    with Terminal().shown("Writing the report"):
        from labrf.campaign.reporting import restore_exports, write_outputs
        from labrf.campaign.run import open_run

        stored = open_run(run)
        restore_exports(stored)
        write_outputs(stored)
    conclude(stored, as_json)
