"""Keeping a measurement as the golden one."""

from pathlib import Path

from labrf.campaign import database as layout
from labrf.campaign.comparing import Measured, Side
from labrf.errors import InputError
from labrf.files.atomic import write_atomically
from labrf.files.writer import write_network


def write_golden(actual: Measured, golden: Path, name: str | None = None) -> Path:
    """Creates or replaces a data file or, for a run and a path with no suffix, a run's folder.

    Such a folder gets only the database, which is all that a comparison reads.
    """
    side = Side(actual, "the network")
    if side.status != "complete":
        raise InputError(f"the run {side.label} is {side.status}, so it cannot be a golden one")
    if side.run is None or (golden.suffix and not golden.is_dir()):
        return write_network(side.network(name), golden)
    database = golden / layout.DATABASE_NAME
    others = [path for path in golden.glob("[!.]*") if not path.name.startswith(database.name)]
    if others:
        raise InputError(
            f"{golden} holds other files, such as {others[0].name}, and is left as it is; "
            "to have it written anew, move it away"
        )
    with layout.reading(side.run.folder) as source:
        return write_atomically(database, source.serialize()).parent
