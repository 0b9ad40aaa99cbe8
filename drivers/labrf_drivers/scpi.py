"""SCPI over a link: an identity that proves the connection, checked writes, parsed replies."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from labrf_drivers.errors import InstrumentError, NoAnswerError, TransientError
from labrf_drivers.link import Link, brief, log
from labrf_drivers.sweep import FloatArray

_ERROR_ENTRY = re.compile(r'([+-]?\d+)\s*,\s*["\'A-Za-z].*')
_IDENTITY = re.compile(r"[A-Za-z][ -~]*(,[ -~]*){3}")
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2}|[eE][+-]?0\d\d)?\s*")
_MAX_IDENTITY_LENGTH = 256
_MAX_QUEUED_ERRORS = 200
_DIAGNOSIS_TIMEOUT_S = 0.5


def number(value: float) -> str:
    """The shortest text that gives back exactly this double."""
    return repr(float(value)).removesuffix(".0")


class Scpi:
    """The dialogue with an instrument that has `*IDN?` and `SYST:ERR?`."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.identity = ""

    def connect(self) -> None:
        """Open the link anew, and prove that the same instrument answers, in step."""
        try:
            self.link.open()
            identity = self._ask_identity()
            if self.identity and identity != self.identity:
                raise InstrumentError(
                    f"{self.link}: another instrument answers now: {identity!r}, "
                    f"not {self.identity!r}"
                )
            self.identity = identity
            for entry in self._drain_errors():
                log.debug("%s: dropped an earlier error: %s", self.link.resource, entry)
        except BaseException:
            self.link.close()
            raise

    def write(self, command: str) -> None:
        """Send a command, and raise what the error queue then holds."""
        self.link.send(command)
        # On a line of its own, since an instrument may drop the rest of a line that it refuses.
        self.raise_errors(command)

    def raise_errors(self, command: str) -> None:
        """Raise what the error queue holds, as the result of `command`."""
        try:
            entries = self._drain_errors()
        except TransientError as error:
            raise type(error)(f"{error}, after {brief(command)}") from error
        if entries:
            raise self._refusal(command, entries)

    def query(self, command: str, timeout_s: float | None = None) -> str:
        with self._explaining_silence(command):
            self.link.send(command, timeout_s)
            return self.link.read_line()

    def query_numbers(
        self, command: str, count: int, timeout_s: float | None = None
    ) -> list[float]:
        """`count` numbers, from one query that gives a list or from chained queries."""
        reply = self.query(command, timeout_s)
        fields = re.split("[,;]", reply)
        if len(fields) != count or not all(_NUMBER.fullmatch(field) for field in fields):
            expected = "a number" if count == 1 else f"{count} numbers"
            raise self.link.garbled(f"{brief(reply)}, not {expected}")
        return [float(field) for field in fields]

    def query_number(self, command: str) -> float:
        return self.query_numbers(command, 1)[0]

    def query_doubles(self, command: str, count: int, *, label: str = "") -> FloatArray:
        """A block of `count` little-endian 64-bit numbers, with `label` in front of it."""
        # A slow bus such as GPIB moves no less than about 100 kB/s.
        timeout_s = self.link.timeout_s + 8 * count / 100e3
        with self._explaining_silence(command):
            self.link.send(command, timeout_s)
            return np.frombuffer(self.link.read_block(8 * count, label), "<f8")

    def complete(self, command: str, duration_s: float) -> None:
        """Run a command that should take `duration_s`, and wait for its end."""
        timeout_s = self.link.timeout_s + 2 * duration_s
        if self.query_numbers(f"{command};*OPC?", 1, timeout_s) != [1]:
            raise self.link.garbled("a number other than 1")

    def _ask_identity(self) -> str:
        """Ask `*IDN?`. A bus that outlives the connection may first give stale replies."""
        self.link.send("*IDN?")
        stale = ""
        try:
            while True:
                line = self.link.read_line()
                if len(line) <= _MAX_IDENTITY_LENGTH and _IDENTITY.fullmatch(line):
                    return line
                stale = line or stale
        except NoAnswerError as error:
            if stale:
                raise self.link.garbled(f"{brief(stale)}, which is no identity") from error
            raise NoAnswerError(
                f"{error}; check the address and port, and that no other program holds it"
            ) from error

    def _drain_errors(self, timeout_s: float | None = None) -> list[str]:
        entries: list[str] = []
        while len(entries) < _MAX_QUEUED_ERRORS:
            self.link.send("SYST:ERR?", timeout_s)
            # If the stale reply before `*IDN?` was itself an identity, a second one follows.
            while (line := self.link.read_line()) == self.identity:
                pass
            entry = _ERROR_ENTRY.fullmatch(line)
            if entry is None:
                raise self.link.garbled(f"{brief(line)}, which is no entry of an error queue")
            if float(entry[1]) == 0:
                break
            entries.append(line)
        return entries

    @contextmanager
    def _explaining_silence(self, command: str) -> Iterator[None]:
        """A query that fails sends nothing, so only the error queue tells it from a time-out."""
        try:
            yield
        except NoAnswerError as silence:
            try:
                entries = self._drain_errors(min(self.link.timeout_s, _DIAGNOSIS_TIMEOUT_S))
            except TransientError:
                entries = []
            self.link.close()
            # -410 only says that asking for the queue interrupted the slow query.
            entries = [entry for entry in entries if not entry.startswith("-410")]
            if entries:
                raise self._refusal(command, entries) from silence
            raise

    def _refusal(self, command: str, entries: list[str]) -> InstrumentError:
        listed = "; ".join(brief(entry)[1:-1] for entry in entries[:5])
        return InstrumentError(f"{self.link}: refused {brief(command)}: {listed}")
