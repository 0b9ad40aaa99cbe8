"""What the option line and the keywords of a Touchstone file say about its data."""

import re
from dataclasses import dataclass, replace

from labrf.errors import InputError
from labrf.files.numbers import Lines, parse_number
from labrf.files.table import UNIT_EXPONENTS
from labrf.files.text import LineError, excerpt
from labrf.files.touchstone.sections import Sections

_OPTION_KINDS = {
    **dict.fromkeys(UNIT_EXPONENTS, "unit"),
    **dict.fromkeys("syzgh", "parameter"),
    **dict.fromkeys(("ma", "db", "ri"), "form"),
    "r": "reference",
}
_SUFFIX = re.compile(r"\.[syzgh]([0-9]{1,9})p", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    unit_exponent: int
    parameter: str  # s, y, z, g or h
    form: str  # ma, db or ri
    reference_ohm: tuple[float, ...]  # one for all ports, or one each
    version: int = 1
    ports: int | None = None
    points: int | None = None
    noise_points: int | None = None
    matrix: str = "full"  # or lower, or upper
    s21_before_s12: bool = True


def ports_in_suffix(suffix: str) -> int | None:
    match = _SUFFIX.fullmatch(suffix)
    return int(match[1]) if match else None


def parse_header(sections: Sections, suffix: str) -> Header:
    options = [(_parse_options(text, line), line) for text, line in sections.options]
    if not options:
        raise InputError(
            "there is no option line and there are no column headings, so the units are unknown; "
            "put a line such as '# MHz S RI R 50' (Touchstone) or "
            "'Freq(MHz),S11(REAL),S11(IMAG)' (CSV) above the data"
        )
    header = options[0][0]
    for other, line in options:
        if other != header:
            raise LineError(line, "this option line contradicts the first; keep only one")
    header = replace(header, ports=ports_in_suffix(suffix))
    return _with_keywords(header, sections.keywords) if sections.keywords else header


def _parse_options(text: str, line: int) -> Header:
    found: dict[str, str] = {}
    references: list[str] = []
    kind: str | None = None
    for word in re.sub(r"(?i)\br=?(?=[0-9])", "R ", text).split():
        if kind == "reference" and parse_number(word) is not None:
            references.append(word)
        elif not (kind == "reference" and word.lower() in ("ohm", "ohms")):
            kind = _OPTION_KINDS.get(word.lower())
            if kind is None:
                raise LineError(
                    line,
                    f"{excerpt(word)} in the option line is not a frequency unit (Hz, kHz, MHz, "
                    "GHz), a parameter (S, Y, Z, G, H), a format (MA, DB, RI) or R and a "
                    "resistance; export a frequency sweep, with a line like '# MHz S RI R 50'",
                )
            if found.setdefault(kind, word.lower()) != word.lower():
                raise LineError(line, f"the option line gives more than one {kind}; keep one")
    return Header(
        unit_exponent=UNIT_EXPONENTS[found.get("unit", "ghz")],
        parameter=found.get("parameter", "s"),
        form=found.get("form", "ma"),
        reference_ohm=_resistances(references, line) if "reference" in found else (50.0,),
    )


def _resistances(words: list[str], line: int) -> tuple[float, ...]:
    values = tuple(parse_number(word) or 0.0 for word in words)
    if not values or min(values) <= 0:
        raise LineError(
            line, f"a reference must be a positive number of ohms, not {excerpt(' '.join(words))}"
        )
    return values


def _with_keywords(header: Header, keywords: dict[str, Lines]) -> Header:
    if "mixed mode order" in keywords:
        raise LineError(
            keywords["mixed mode order"].numbers[0],
            "mixed-mode data ([Mixed-Mode Order]) is not supported; export it single-ended",
        )
    _choice(keywords, "version", "2.0", "2.1", "2")
    if "version" not in keywords:
        raise InputError("there are Touchstone 2 keywords but no version; begin with [Version] 2.0")
    ports = _count(keywords, "number of ports") or header.ports
    matrix = _choice(keywords, "matrix format", "full", "lower", "upper")
    if ports is None:
        raise InputError("[Number of Ports] is missing; add it below the option line")
    if ports == 2 and matrix == "full" and "two port data order" not in keywords:
        raise InputError(
            "[Two-Port Data Order] is missing, so S21 cannot be told from S12; "
            "add it, with 21_12 if S21 comes first or else 12_21"
        )
    if "reference" in keywords:
        header = replace(header, reference_ohm=_references(keywords["reference"], ports))
    return replace(
        header,
        version=2,
        ports=ports,
        points=_count(keywords, "number of frequencies"),
        noise_points=_count(keywords, "number of noise frequencies"),
        matrix=matrix,
        s21_before_s12=_choice(keywords, "two port data order", "21_12", "12_21") == "21_12",
    )


def _references(block: Lines, ports: int) -> tuple[float, ...]:
    values = _resistances(_argument(block).split(), block.numbers[0])
    if len(values) != ports:
        raise LineError(
            block.numbers[0],
            f"[Reference] has {len(values)} values for {ports} ports; give one each",
        )
    return values


def _argument(block: Lines) -> str:
    return " ".join(block.texts).strip().lower()


def _choice(keywords: dict[str, Lines], name: str, *choices: str) -> str:
    """The argument of a keyword, or the first choice where the keyword is absent."""
    if name not in keywords:
        return choices[0]
    argument = _argument(keywords[name]).replace(",", ".")
    if argument not in choices:
        raise LineError(
            keywords[name].numbers[0],
            f"[{name.title()}] must be {' or '.join(choices)}, not {excerpt(argument)}",
        )
    return argument


def _count(keywords: dict[str, Lines], name: str) -> int | None:
    if name not in keywords:
        return None
    argument = _argument(keywords[name])
    if not re.fullmatch("[0-9]{1,9}", argument):
        raise LineError(
            keywords[name].numbers[0],
            f"[{name.title()}] must be a whole number, not {excerpt(argument)}",
        )
    return int(argument)
