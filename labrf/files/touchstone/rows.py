"""Finding the rows in a Touchstone file's numbers. A row is one frequency, on one line or more."""

import math

import numpy as np

from labrf.errors import InputError
from labrf.files.numbers import NumberLines
from labrf.files.table import CUT_SHORT, MAX_PORTS
from labrf.files.text import LineError
from labrf.files.touchstone.header import Header

NOISE_ROW_LENGTH = 5


def count_ports(header: Header, numbers: NumberLines) -> int:
    ports = _ports_of_first_row(numbers) if header.ports is None else header.ports
    if ports is None:
        raise LineError(
            int(numbers.lines[0]),
            "this row is not a frequency and a square matrix, and the file's name does not give "
            "the number of ports; correct the row, or end the name with .s1p, .s2p, ...",
        )
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"it has {ports} ports, and the limit is 1 to {MAX_PORTS}")
    if len(header.reference_ohm) not in (1, ports):
        raise InputError(
            f"the option line has {len(header.reference_ohm)} references for {ports} ports; "
            "give one for all, or one each"
        )
    if header.parameter in "gh" and ports != 2:
        raise InputError(f"{header.parameter.upper()}-parameters need two ports, not {ports}")
    return ports


def _ports_of_first_row(numbers: NumberLines) -> int | None:
    # Values come in pairs, so only a line that starts with a frequency has an odd count.
    later_rows = np.flatnonzero(numbers.counts[1:] % 2) + 1
    length = int(numbers.counts[: later_rows[0] if later_rows.size else None].sum())
    ports = math.isqrt(length // 2)
    return ports if ports and length == 1 + 2 * ports**2 else None


def row_length(header: Header, ports: int) -> int:
    return 1 + (2 * ports**2 if header.matrix == "full" else ports * (ports + 1))


def trailing_noise_lines(numbers: NumberLines) -> int:
    """How many lines of a version 1 two-port are noise: five numbers, at a frequency gone back."""
    other = np.flatnonzero(numbers.counts != NOISE_ROW_LENGTH)
    if not other.size:
        return 0
    lines = len(numbers.counts) - int(other[-1]) - 1
    start = len(numbers.values) - NOISE_ROW_LENGTH * lines
    return lines if lines and numbers.values[start] <= numbers.values[:start:9].max() else 0


def check_rows(header: Header, ports: int, numbers: NumberLines, line_count: int) -> None:
    """Refuse unless the first `line_count` lines are whole rows, as many as the header states."""
    length = row_length(header, ports)
    counts = numbers.counts[:line_count]
    before = (np.cumsum(counts) - counts) % length
    overruns = before + counts > length
    # Without a stated count, three one-port rows would otherwise pass for one two-port row,
    # and so would the remains of a noise block.
    is_misshapen = counts != length if counts[0] == length else (before + counts) % 2 == 0
    faults = np.flatnonzero(overruns | (is_misshapen & (header.points is None)))
    total = int(counts.sum())
    if faults.size or total % length:
        fault = int(faults[0]) if faults.size else line_count - 1
        raise _wrong_length(header, ports, numbers, fault, int(before[fault]))
    if header.points not in (None, total // length):
        raise LineError(
            int(numbers.lines[line_count - 1]),
            f"the data ends after {total // length} frequencies, but [Number of Frequencies] is "
            f"{header.points}; the file is cut short or was edited",
        )


def _wrong_length(
    header: Header, ports: int, numbers: NumberLines, fault: int, before: int
) -> LineError:
    """The error for line index `fault`, which follows `before` numbers of its row."""
    count, is_last = int(numbers.counts[fault]), fault == len(numbers.counts) - 1
    length = row_length(header, ports)
    if before and count % 2 and (count == numbers.counts[0] or before + count > length):
        # This line starts the next row, so the one before it ended early.
        fault, count, is_last = fault - 1, 0, False
    likely = _ports_of_first_row(numbers) if header.version == 1 else None
    if likely not in (None, ports):
        advice = f"if the data is of a {likely}-port, end the file's name with .s{likely}p"
    elif is_last and before + count < length:
        advice = CUT_SHORT
    else:
        advice = "correct or remove the row"
    return LineError(
        int(numbers.lines[fault]),
        f"the row has {before + count} numbers by the end of this line, and a {ports}-port needs "
        f"{length} (a frequency, then pairs); {advice}",
    )
