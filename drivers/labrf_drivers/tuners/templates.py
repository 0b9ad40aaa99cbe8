"""A capacitor controller's own commands, as data.

A template is text with the fields {channel}, {code} and {codes}, which only ever stand for
digits. It never reaches `str.format`, and no part's name reaches it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labrf_drivers.checks import whole, within
from labrf_drivers.errors import LimitError

_TOKEN = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|[{}])")
_BRACES = {"{{": "{", "}}": "}"}
_CODE_FORMAT = re.compile(r"(0[1-3]?\d)?[dxXb]")
_DIGITS = {"d": (10, "[0-9]"), "x": (16, "[0-9a-f]"), "b": (2, "[01]")}
_LONGEST_TEXT = 200
_PLAIN_TEXTS = ("commit", "acknowledge", "read_all", "identify", "identity", "errors", "no_error")


@dataclass(frozen=True, kw_only=True)
class Templates:
    """How to talk to a controller. Give `set_all` or `set_one`; all else is optional.

    The keys are described in the manual's page on tuners and switches.
    """

    set_all: str | None = None
    set_one: str | None = None
    commit: str | None = None
    acknowledge: str | None = None
    read_all: str | None = None
    read_one: str | None = None
    read_reply: str | None = None
    identify: str | None = None
    identity: str | None = None
    errors: str | None = None
    no_error: str | None = None
    code_format: str = "d"
    separator: str = ","
    first_channel: int = 1
    command_end: str = "\n"
    reply_end: str = "\n"
    startup_s: float = 0.0

    def __post_init__(self) -> None:
        self._check_choices()
        for key in _PLAIN_TEXTS:
            self._check_template(key)
        self._check_template("set_all", "{codes}")
        self._check_template("set_one", "{channel}", "{code}")
        self._check_template("read_one", "{channel}")
        if self.read_one:
            self._check_template("read_reply", "{code}", optional="{channel}")
        else:
            self._check_template("read_reply", "{codes}")
        self._check_numbers()
        for end in (self.command_end, self.reply_end):
            if not re.fullmatch(r"[\x01-\x7f]{1,4}", end):
                raise LimitError(f'a line must end in 1 to 4 ASCII characters, like "\\r": {end!r}')
            if "\\" in end:
                raise LimitError(f'write the line end {end} in double quotes, like "\\r"')

    @property
    def reads_back(self) -> bool:
        return bool(self.read_all or self.read_one)

    def fill(self, template: str, index: int = 0, codes: Sequence[float] = ()) -> str:
        """A template's text, for the channel at `index` (from 0) and these codes."""
        digits = self.separator.join(format(int(code), self.code_format) for code in codes)
        values = {"{channel}": str(self.first_channel + index), "{code}": digits, "{codes}": digits}
        return _TOKEN.sub(lambda token: (values | _BRACES)[token[0]], template)

    def codes_in(self, reply: str, index: int, count: int) -> list[int] | None:
        """The `count` codes in a reply to `read_all` or `read_one`; None if it is no such reply."""
        base, digit = _DIGITS[self.code_format[-1].lower()]
        code = f"({digit}{{{self._width}}})" if not self.separator else f"({digit}{{1,39}})"
        between = rf"\s*{re.escape(self.separator)}\s*" if self.separator else ""
        pattern = "".join(
            between.join([code] * count)
            if piece in ("{code}", "{codes}")
            else re.escape(self.fill(piece, index))
            for piece in _TOKEN.split((self.read_reply or "{codes}").strip())
        )
        found = re.fullmatch(pattern, reply, re.IGNORECASE)
        return [int(text, base) for text in found.groups()] if found else None

    def check_fits(self, highest_code: int) -> None:
        """Codes with nothing between them must all have the same width."""
        if not self.separator and len(format(highest_code, self.code_format)) > self._width:
            raise LimitError(
                f"with no `separator`, the code {highest_code} must fit `code_format`; "
                "give that a fixed width, such as 02X"
            )

    @property
    def _width(self) -> int:
        return int(self.code_format[:-1] or 1)

    def _check_choices(self) -> None:
        if (self.set_all is None) == (self.set_one is None):
            raise LimitError("give either `set_all` or `set_one`")
        if self.read_all and self.read_one:
            raise LimitError("give `read_all` or `read_one`, not both")
        if self.read_reply and not self.reads_back:
            raise LimitError("`read_reply` needs `read_all` or `read_one`")
        for query, reply in (("identify", "identity"), ("errors", "no_error")):
            if (getattr(self, query) is None) != (getattr(self, reply) is None):
                raise LimitError(f"give `{query}` and `{reply}` together")

    def _check_numbers(self) -> None:
        if not _CODE_FORMAT.fullmatch(self.code_format):
            raise LimitError(
                f"`code_format` is {self.code_format!r}; write d, x, X or b, "
                "after an optional width such as 02"
            )
        if not re.fullmatch(r"[ -/:-@\[-`{-~]{0,4}", self.separator):
            raise LimitError("`separator` must be up to 4 blanks or punctuation marks")
        whole(self.first_channel, "`first_channel`", 0, 65535)
        within(self.startup_s, "a start-up time", (0.0, 60.0), "s")

    def _check_template(self, key: str, *fields: str, optional: str = "") -> None:
        template = getattr(self, key)
        if template is None:
            return
        if not (
            isinstance(template, str)
            and re.fullmatch(f"[ -~]{{1,{_LONGEST_TEXT}}}", template)
            and template.strip()
        ):
            raise LimitError(f"`{key}` must be one line of up to {_LONGEST_TEXT} ASCII characters")
        tokens = [token for token in _TOKEN.findall(template) if token not in (*_BRACES, optional)]
        if sorted(tokens) != sorted(fields):
            wanted = f"{' and '.join(fields)} once, and no other field" if fields else "no field"
            raise LimitError(
                f"`{key}` is {template!r}, but must hold {wanted}; a plain brace is written twice"
            )
