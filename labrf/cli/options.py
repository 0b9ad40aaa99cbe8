"""Options that several commands share, so that they read the same everywhere."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
RunFolder = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="DIR",
        help="Folder for the run. Default: a new one under labrf-runs.",
    ),
]
Bands = Annotated[
    list[str] | None,
    typer.Option("--band", metavar="LO:HI", help="A band, such as 700MHz:900MHz. May be repeated."),
]
