"""The one reader of network data."""

import os
from pathlib import Path

import skrf

from labrf.errors import InputError
from labrf.files.citi import parse_citi
from labrf.files.delimited.parse import parse_delimited
from labrf.files.formats import format_of
from labrf.files.text import MEGABYTE, in_file, read_text, user_path
from labrf.files.touchstone.parse import parse_touchstone

MAX_BYTES = 200 * MEGABYTE


def read_network(path: str | os.PathLike[str]) -> skrf.Network:
    """The network in a Touchstone, CITI or CSV file, as S-parameters at increasing frequencies.

    It keeps the file's references and leading comments, and is named after the file. A file that
    cannot be read with certainty raises InputError, with the line at fault. Nothing is unpickled
    or evaluated.
    """
    file = user_path(path)
    return parse_network(read_data_text(file), file)


def read_data_text(file: Path) -> str:
    text = read_text(file, max_bytes=MAX_BYTES)
    if not text or text.isspace():
        raise InputError(f"{file} is empty; export it again")
    return text


def parse_network(text: str, file: Path) -> skrf.Network:
    try:
        match format_of(text):
            case "touchstone":
                network = parse_touchstone(text, file)
            case "citifile":
                network = parse_citi(text)
            case "csv":
                network = parse_delimited(text, file)
            case "nanovna-saver":
                raise InputError(
                    "this is a NanoVNA-Saver calibration, not a network; "
                    "give it to `labrf correct` as --cal"
                )
    except InputError as error:
        raise in_file(file, error) from None
    network.name = file.name
    return network
