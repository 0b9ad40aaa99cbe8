"""References that HFSS, and tools that copy it, put in a comment after each frequency."""

import re

import numpy as np

from labrf.files.numbers import Lines, parse_number
from labrf.files.text import LineError
from labrf.network.arrays import ComplexArray, IntArray, diagonal

_LABEL = re.compile(r"port\s+impedances?[\s!:]*", re.IGNORECASE)


def port_impedances(comments: Lines, row_lines: IntArray, ports: int) -> ComplexArray | None:
    """References (F, N) for the rows that start on `row_lines`, or None if the file has none."""
    blocks = _numbers_by_line(comments, after_line=int(row_lines[0]))
    if not blocks:
        return None
    owners = np.searchsorted(row_lines, list(blocks)) - 1
    wrong = np.flatnonzero(np.bincount(owners, minlength=len(row_lines)) != 1)
    if wrong.size:
        raise LineError(
            int(row_lines[wrong[0]]),
            "this frequency needs exactly one 'Port Impedance' comment, as the others have; "
            "the file is cut short or was edited, so export it again",
        )
    return np.array([_one_a_port(numbers, ports, line) for line, numbers in blocks.items()])


def _numbers_by_line(comments: Lines, after_line: int) -> dict[int, list[float]]:
    blocks: dict[int, list[float]] = {}
    open_block: list[float] | None = None
    for text, line in comments:
        label = _LABEL.match(text) if line > after_line else None
        if label is None and open_block is None:
            continue
        words = text[label.end() if label else 0 :].split()
        numbers = [value for value in map(parse_number, words) if value is not None]
        if len(numbers) < len(words):
            open_block = None
        elif label:
            open_block = blocks[line] = numbers
        elif open_block is not None:
            open_block.extend(numbers)
    return blocks


def _one_a_port(numbers: list[float], ports: int, line: int) -> ComplexArray:
    if len(numbers) not in (2 * ports, 2 * ports**2):
        raise LineError(
            line,
            f"'Port Impedance' has {len(numbers)} numbers where {2 * ports} are needed; "
            "export the file again",
        )
    values = np.array(numbers).view(complex)
    if len(values) == ports:
        return values
    matrix = values.reshape(ports, ports)
    own = matrix.diagonal()
    if np.abs(matrix - diagonal(own)).max() > 1e-6 * np.abs(own).max():
        raise LineError(
            line, "the port impedances are coupled; export again, renormalised to 50 ohm"
        )
    return own
