"""The one reader of network data."""

import os

import skrf

from labrf.errors import InputError
from labrf.files.text import MEGABYTE, in_file, read_text, user_path
from labrf.files.touchstone.parse import parse_touchstone

MAX_BYTES = 200 * MEGABYTE


def read_network(path: str | os.PathLike[str]) -> skrf.Network:
    """The network in a Touchstone file, as S-parameters at increasing frequencies.

    It keeps the file's references and is named after the file. A file that cannot be read with
    certainty raises InputError, with the line at fault. Nothing is unpickled or evaluated.
    """
    file = user_path(path)
    text = read_text(file, max_bytes=MAX_BYTES)
    if not text or text.isspace():
        raise InputError(f"{file} is empty; export it again")
    try:
        network = parse_touchstone(text, file.suffix)
    except InputError as error:
        raise in_file(file, error) from None
    network.name = file.name
    return network
