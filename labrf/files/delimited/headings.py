"""What the heading of a column says that it holds."""

import re
from dataclasses import dataclass

from labrf.errors import InputError
from labrf.files.table import UNIT_EXPONENTS
from labrf.files.text import LineError, excerpt
from labrf.files.traces import Entry, entry_named

# The first heading: a frequency, or the stimulus of a sweep that is to be refused.
STIMULUS = (
    r"(?:(?:freq(?:uency)?|stimulus)(?:[ _/]{0,3}[kmgt]?hz)?\b|f_[kmgt]?hz\b"
    r"|(?:f|time|power|trigger|point)(?= ?[(\[]))(?: ?[(\[][^)\]\n]{0,20}[)\]])?"
)
_FIRST = re.compile(rf'"?{STIMULUS}"?', re.IGNORECASE)
_ROHDE_SCHWARZ = re.compile(
    r"(?:(re|im|db|mag|ang)(?::|(?=trc|mem)))?(.*)_(S\d+)(?: ?\[(\w*)\])?", re.IGNORECASE
)
_NAME = re.compile(
    r"(?<![a-z0-9])(?:S ?[\[(][\d ]+[,;][\d ]+[\])]|S\d+(?:[_,]\d+)?|Z0[_ ]\d+)", re.IGNORECASE
)
# In order of precedence: "Log Mag(dB)" is in decibels.
_PART_WORDS = {
    "db": {"db", "log", "logmag"},
    "rad": {"rad"},
    "deg": {"deg", "degree", "degrees", "ang", "angle", "phase"},
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "mag": {"mag", "lin", "linmag", "linear", "magnitude"},
}
_KNOWN_WORDS = {"u", "unwrapped"}.union(*_PART_WORDS.values())
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Column:
    heading: str
    entry: Entry | None  # None for a trace that is no part of the network
    part: str | None = None  # a key of _PART_WORDS, or None for a format such as SWR


def split_headings(text: str) -> tuple[list[str], str]:
    """The headings of a line, and the delimiter: a comma, a semicolon or a blank."""
    first = _FIRST.match(text)
    rest = text[first.end() if first else 0 :]
    delimiter = next((mark for mark in ",;" if rest.lstrip().startswith(mark)), " ")
    mark = delimiter if delimiter != " " else r"\t" if "\t" in rest else r"\s"
    # Names such as "A,1" and S[2,1] hold the delimiter.
    cell = rf'(?:"[^"]{{0,200}}"|\[[^\]]{{0,20}}\]|\([^)]{{0,20}}\)|[^{mark}])+'
    cells = [first[0] if first else "", *re.findall(cell, rest)]
    headings = [cell.replace('"', "").strip()[:_LONGEST_HEADING] for cell in cells]
    return [headings[0], *filter(None, headings[1:])], delimiter


def frequency_exponent(heading: str, line: int) -> int | None:
    """The power of ten of the frequency's unit, or None if the heading states none."""
    unit = re.sub(r"^(freq(uency)?|stimulus|f)|[\s_/()\[\]]", "", heading.lower())
    if unit and unit not in UNIT_EXPONENTS:
        raise LineError(
            line,
            f"the first column is {excerpt(heading)}, not a frequency in Hz, kHz, MHz or GHz; "
            "export a frequency sweep",
        )
    return UNIT_EXPONENTS.get(unit)


def describe_column(heading: str, unit: str = "") -> Column:
    """`unit` is what a FieldFox states on a line of its own, for headings that do not say."""
    if found := _ROHDE_SCHWARZ.fullmatch(heading):
        prefix, trace, name, own_unit = found.groups("")
        if re.match(r"mem\d*\[", trace, re.IGNORECASE):
            return Column(heading, None)
        rest = f"{prefix} {own_unit}" if prefix or own_unit else trace
    elif found := _NAME.search(heading):
        name, rest = found[0], f"{heading[: found.start()]} {heading[found.end() :]}"
    elif re.search(r"(?i)\bZ0|\bPortZ", heading):
        raise InputError(f"{excerpt(heading)} may be a reference; head it as in Z0_1(REAL)")
    else:
        return Column(heading, None)
    words = _words(rest)
    if words <= {"mag", "magnitude"}:
        words |= _words(unit)
    parts = [part for part, known in _PART_WORDS.items() if words & known and words <= _KNOWN_WORDS]
    return Column(heading, entry_named(name.replace(" ", "")), next(iter(parts), None))


def _words(text: str) -> set[str]:
    words = re.findall(r"[^\W_]+", text.lower().replace("°", " deg"))
    return {word for word in words if not re.fullmatch(r"trc\d+", word)}
