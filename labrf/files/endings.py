"""Noticing a file that was cut inside its last number, which leaves a row that looks whole."""

import warnings
from pathlib import Path

import numpy as np

from labrf.errors import LabrfWarning
from labrf.files.numbers import NumberLines
from labrf.files.text import LineError

_DIGIT_SHAPE = str.maketrans("123456789-", "000000000+")
_ROWS_COMPARED = 200
# People type fewer decimals than this, and often leave their last line unfinished.
_MACHINE_DECIMALS = 6


def check_last_number(text: str, numbers: NumberLines, row_length: int, file: Path) -> None:
    """With no line end after it, a number shorter than its like is refused, or else doubted."""
    line = int(numbers.lines[-1])
    if text[-1] not in "0123456789.," or line <= text.count("\n"):
        return
    last_index = len(numbers.values) - 1
    last, *above = _shapes(numbers, range(last_index, -1, -row_length)[:_ROWS_COMPARED])
    if _is_stub(last, above):
        raise LineError(
            line,
            "the file is cut short in the middle of its last number; copy or export it again, "
            "or end the line if that number is whole",
        )
    beside = _shapes(numbers, range(last_index - row_length + 2, last_index)[-_ROWS_COMPARED:])
    if any(len(shape) > max(len(last), _MACHINE_DECIMALS) for shape in above or beside):
        warnings.warn(
            f"{file}, line {line}: the last line has no end, so its last number may be cut short; "
            "end the line if that number is whole",
            LabrfWarning,
            stacklevel=2,
        )


def _shapes(numbers: NumberLines, indices: range) -> list[str]:
    """How numbers are spelt from the decimal point on: -12.5e-3 is `.0e+0`."""
    words = numbers.words(np.array(indices, dtype=np.int64))
    return [word.translate(_DIGIT_SHAPE).lstrip("+0") for word in words]


def _is_stub(last: str, above: list[str]) -> bool:
    # Few rows, or few decimals, may be alike by chance in a file that was typed.
    if len(above) < 5:
        return False
    shortest = min(above, key=len)
    if len(set(above)) > 1:
        # Shortest round-trip spellings differ by a digit or two.
        return len(shortest) > _MACHINE_DECIMALS and len(last) < len(shortest) - 3
    is_fixed = len(shortest) > (4 if "e" in shortest or len(above) >= 40 else _MACHINE_DECIMALS)
    return is_fixed and last != shortest and shortest.startswith(last)
