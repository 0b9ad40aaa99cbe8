"""A pseudo-terminal that stands for a serial port. Windows has none."""

import os
import select
import sys
import threading
from contextlib import suppress
from typing import Self

from labrf_simulators.serving.conversation import Conversation, Service

AVAILABLE = sys.platform != "win32"
_CHUNK_BYTES = 4096


class TerminalServer:
    """Serves inside a `with` block. As on a real port, the instrument never sees a client leave."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def __enter__(self) -> Self:
        import tty

        # The client's end stays open here too, or reading ours would fail between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.resource = f"ASRL{os.ttyname(self._theirs)}::INSTR"
        self._stop_receiver, self._stop_sender = os.pipe()
        self._thread = threading.Thread(target=self._serve, name=self.resource, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._service.stopping.set()
        os.close(self._stop_sender)
        self._thread.join()
        for descriptor in (self._stop_receiver, self._ours, self._theirs):
            os.close(descriptor)

    def _serve(self) -> None:
        conversation = Conversation(self._service, self._send)
        with suppress(ConnectionAbortedError):
            while True:
                self._wait(read=[self._ours], write=[])
                with suppress(BlockingIOError):
                    conversation.receive(os.read(self._ours, _CHUNK_BYTES))

    def _send(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            self._wait(read=[], write=[self._ours])
            with suppress(BlockingIOError):
                left = left[os.write(self._ours, left) :]

    def _wait(self, read: list[int], write: list[int]) -> None:
        if self._stop_receiver in select.select([self._stop_receiver, *read], write, [])[0]:
            raise ConnectionAbortedError
