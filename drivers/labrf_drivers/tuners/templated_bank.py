"""A bank of capacitors behind a controller that has a protocol of its own."""

import time
from collections.abc import Mapping, Sequence

from labrf_drivers.errors import InstrumentError, LimitError, NoAnswerError
from labrf_drivers.link import brief
from labrf_drivers.tuners.base import Part, Tuner
from labrf_drivers.tuners.setup import LineLink
from labrf_drivers.tuners.templates import Templates

_SILENCE_S = 0.05
_MAX_QUEUED_ERRORS = 200


class TemplatedBank(Tuner):
    """Without a command that reads codes, `read` gives those last sent."""

    _link: LineLink

    def __init__(
        self,
        link: LineLink,
        templates: Templates,
        parts: Sequence[Part],
        safe_state: Mapping[str, float],
        settle_s: float,
    ) -> None:
        templates.check_fits(int(max(part.high for part in parts)))
        super().__init__(link, "", parts=parts, safe_state=safe_state, settle_s=settle_s)
        self._templates = templates
        self._sent: dict[str, float] | None = None
        self._run(lambda: None)
        self.identity = self.identity or "a capacitor controller that gives no identity"

    def _reconnect(self) -> None:
        self._link.open()
        time.sleep(self._templates.startup_s)
        self._discard_unasked()
        if self._templates.identify:
            identity = self._ask(self._templates.identify)
            wanted = self.identity or self._templates.fill(self._templates.identity or "")
            if wanted not in identity:
                raise self._link.garbled(f"{brief(identity)}, not {wanted!r}; check the address")
            self.identity = identity
        for _ in range(_MAX_QUEUED_ERRORS):
            if self._next_error() is None:
                break

    def _discard_unasked(self) -> None:
        """Read past a greeting, and on a serial port past replies from before the fault."""
        deadline = time.monotonic() + self._link.timeout_s
        while time.monotonic() < deadline:
            self._link.listen(_SILENCE_S)
            try:
                self._link.read_line()
            except NoAnswerError:
                return
        raise InstrumentError(f"{self._link}: keeps sending lines that nobody asked for")

    def _ask(self, template: str, index: int = 0, codes: Sequence[float] = ()) -> str:
        self._link.send(self._templates.fill(template, index, codes))
        while not (line := self._link.read_line()):
            pass
        return line

    def _next_error(self) -> str | None:
        if self._templates.errors is None:
            return None
        reply = self._ask(self._templates.errors)
        return None if reply == self._templates.fill(self._templates.no_error or "") else reply

    def _set(self, template: str, index: int = 0, codes: Sequence[float] = ()) -> None:
        templates = self._templates
        if templates.acknowledge is None:
            self._link.send(templates.fill(template, index, codes))
        elif (reply := self._ask(template, index, codes)) != templates.fill(templates.acknowledge):
            raise self._link.garbled(f"{brief(reply)}, not {templates.acknowledge!r}")

    def _still_holds(self, state: Mapping[str, float]) -> bool:
        return self._templates.reads_back and super()._still_holds(state)

    def _send_state(self, state: Mapping[str, float]) -> None:
        templates, codes = self._templates, list(state.values())
        self._sent = None
        if templates.set_all:
            self._set(templates.set_all, codes=codes)
        if templates.set_one:
            for index, code in enumerate(codes):
                self._set(templates.set_one, index, [code])
        if templates.commit:
            self._set(templates.commit)
        if error := self._next_error():
            raise InstrumentError(f"{self._link}: refused the codes: {brief(error)}")
        self._require_in_step()
        self._sent = dict(state)

    def _read_state(self) -> dict[str, float]:
        templates, count = self._templates, len(self.parts)
        if templates.read_all:
            codes = self._read_codes(templates.read_all, 0, count)
        elif templates.read_one:
            codes = [self._read_codes(templates.read_one, index, 1)[0] for index in range(count)]
        elif self._sent is None:
            raise LimitError(f"{self._link}: cannot be read back, and no state is known; apply one")
        else:
            return dict(self._sent)
        if any(code > part.high for part, code in zip(self.parts, codes, strict=True)):
            raise self._link.garbled(f"an impossible state: {codes}")
        self._require_in_step()
        return {part.name: code for part, code in zip(self.parts, codes, strict=True)}

    def _read_codes(self, template: str, index: int, count: int) -> list[int]:
        reply = self._ask(template, index)
        codes = self._templates.codes_in(reply, index, count)
        if codes is None:
            raise self._link.garbled(f"{brief(reply)}, not {count} code(s) as `read_reply` says")
        return codes

    def _require_in_step(self) -> None:
        """One reply too many would have made every later one answer the wrong command."""
        templates = self._templates
        if templates.identify:
            if (reply := self._ask(templates.identify)) != self.identity:
                raise self._link.garbled(f"{brief(reply)}, not its identity")
        elif templates.reads_back or templates.acknowledge:
            self._link.listen(_SILENCE_S)
            try:
                while not (reply := self._link.read_line()):
                    pass
            except NoAnswerError:
                return
            raise self._link.garbled(f"a further line, {brief(reply)}")
