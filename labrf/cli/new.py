"""`labrf new`: an example campaign, copied as the start of one's own."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from labrf.cli import options
from labrf.cli.output import print_facts, print_json, say


def new(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="With none, they are listed.")
    ] = None,
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where it goes. Nothing is overwritten.")
    ] = Path(),
    as_json: options.Json = False,
) -> None:
    """Copy an example campaign, with its bench, as a start for your own."""
    from labrf.campaign.examples import copy_example, list_examples

    if example is None:
        examples = list_examples()
        if as_json:
            print_json({"examples": [{"name": n, "description": d} for n, d in examples.items()]})
        else:
            print_facts(examples.items())
            say("\nCopy one with: labrf new EXAMPLE [FOLDER]")
        return
    campaign, files = copy_example(example, folder)
    if as_json:
        print_json({"campaign": campaign.resolve(), "files": [path.resolve() for path in files]})
        return
    for path, is_new in files.items():
        say(f"{'wrote' if is_new else 'kept '} {path}")
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    say(f"\nNext: {join(['labrf', 'run', str(campaign)])}")
