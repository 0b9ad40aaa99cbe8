"""One client's conversation with an instrument, and the faults of the link between them."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from labrf_simulators.clock import Clock
from labrf_simulators.faults import Faults
from labrf_simulators.serving.dialogue import Port, Wait

LINK_FAULTS = {
    "late-reply": "A reply comes `delay_s` late",
    "slow-first-reply": "The first reply to a new client (serial: any reply) comes `delay_s` late",
    "latency": "A reply comes a few milliseconds late",
    "no-reply": "A reply is lost",
    "repeated-reply": "A reply comes twice",
    "no-terminator": "A reply lacks its last byte",
    "crlf": "A reply that ends in LF ends in CR LF",
    "stray-line": "An empty line comes before a reply",
    "junk": "Bytes that mean nothing come before a reply",
    "fragmented": "A reply comes in small pieces",
    "corrupt-reply": "Bytes that mean nothing are put into the middle of a reply",
    "cut-reply": "The second half of a reply is lost",
}
SOCKET_FAULTS = {
    "junk-at-connect": "Bytes that mean nothing greet a new client",
    "dropped-link": "The connection closes in place of a reply",
    "dropped-mid-reply": "The connection closes halfway through a reply",
}
_JUNK = b"\xff\x00~\xfe\x7f"
_LATENCY_S = 0.003
_FRAGMENTS = 7
_FRAGMENT_GAP_S = 0.0005
# So that a jump of the clock soon ends a long wait.
_LONGEST_NAP_S = 0.05


@dataclass(frozen=True)
class Service:
    """An instrument on a bench, as its server sees it."""

    port: Port
    faults: Faults
    clock: Clock
    lock: AbstractContextManager[object]
    stopping: threading.Event = field(default_factory=threading.Event)


class Conversation:
    """Raises ConnectionAbortedError when the link is to close."""

    def __init__(self, service: Service, send: Callable[[bytes], None]) -> None:
        self._service, self._send, self._take = service, send, service.faults.take
        self._replied = False
        with service.lock:
            self._session = service.port.connect()

    def greet(self) -> None:
        junk = _JUNK + b"\n" if self._take("junk-at-connect") else b""
        if greeting := junk + self._service.port.greeting:
            self._send(greeting)

    def receive(self, data: bytes) -> None:
        with self._service.lock:
            outputs = iter(self._session(data))
        while True:
            with self._service.lock:
                output = next(outputs, None)
            if output is None:
                return
            if isinstance(output, Wait):
                while left_s := self._service.clock.wall_s_until(output.until_s):
                    self._pause(min(left_s, _LONGEST_NAP_S))
            elif output:
                self._deliver(output)

    def _deliver(self, reply: bytes) -> None:
        first, self._replied = not self._replied or self._service.port.serial, True
        if self._take("late-reply") or (first and self._take("slow-first-reply")):
            self._pause(self._service.faults.delay_s)
        if self._take("latency"):
            self._pause(_LATENCY_S)
        if self._take("dropped-link"):
            raise ConnectionAbortedError
        if self._take("dropped-mid-reply"):
            self._send(reply[: len(reply) // 2])
            raise ConnectionAbortedError
        reply = self._spoilt(reply)
        if not self._take("fragmented"):
            self._send(reply)
            return
        size = len(reply) // _FRAGMENTS + 1
        for start in range(0, len(reply), size):
            self._send(reply[start : start + size])
            self._pause(_FRAGMENT_GAP_S)

    def _spoilt(self, reply: bytes) -> bytes:
        take, half = self._take, len(reply) // 2
        if take("no-reply"):
            return b""
        if take("repeated-reply"):
            return reply * 2
        if take("no-terminator"):
            return reply[:-1]
        if reply.endswith(b"\n") and not reply.endswith(b"\r\n") and take("crlf"):
            return reply[:-1] + b"\r\n"
        if take("stray-line"):
            return b"\r\n" + reply if self._service.port.serial else b"\n" + reply
        if take("junk"):
            return _JUNK + reply
        if take("corrupt-reply"):
            return reply[:half] + _JUNK + reply[half:]
        return reply[:half] if take("cut-reply") else reply

    def _pause(self, duration_s: float) -> None:
        if self._service.stopping.wait(duration_s):
            raise ConnectionAbortedError
