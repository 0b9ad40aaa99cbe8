"""A loopback TCP server for instruments that take one line at a time."""

import selectors
import socket
import threading
from contextlib import AbstractContextManager, suppress
from typing import Protocol, Self

MAX_LINE_BYTES = 4 * 2**20
_HOST = "127.0.0.1"


class LineInstrument(Protocol):
    """What the server needs of an instrument."""

    def respond(self, line: bytes) -> bytes:
        """Carry out one line, and return the bytes to send, which may be none."""

    def overrun(self) -> None:
        """Note that a line was dropped for being longer than MAX_LINE_BYTES."""


class LineServer:
    """Serves on a free port inside a `with` block, with one thread for each client."""

    def __init__(self, instrument: LineInstrument, lock: AbstractContextManager[object]) -> None:
        self._instrument = instrument
        self._instrument_lock = lock
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._clients_lock = threading.Lock()
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        self._listener = socket.create_server((_HOST, 0))
        self._listener.setblocking(False)
        self.resource = f"TCPIP0::{_HOST}::{self._listener.getsockname()[1]}::SOCKET"
        # Closing a listener does not wake its thread on every system; closing a peer does.
        self._stop_sender, self._stop_receiver = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, name=self.resource, daemon=True)
        self._acceptor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._stop_sender.close()
        self._acceptor.join()
        self._stop_receiver.close()
        self._listener.close()
        with self._clients_lock:
            threads = list(self._clients.values())
            for client in self._clients:
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
        for thread in threads:
            thread.join()

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._stop_receiver, selectors.EVENT_READ)
            while selector.select() and not self._stopping.is_set():
                # A client may give up between the two calls.
                with suppress(OSError):
                    self._start(self._listener.accept()[0])

    def _start(self, client: socket.socket) -> None:
        thread = threading.Thread(
            target=self._serve, args=(client,), name=self.resource, daemon=True
        )
        with self._clients_lock:
            self._clients[client] = thread
        thread.start()

    def _serve(self, client: socket.socket) -> None:
        try:
            # A client that drops the link only ends its own conversation.
            with suppress(OSError):
                client.setblocking(True)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(client)
        finally:
            with self._clients_lock:
                del self._clients[client]
                client.close()

    def _converse(self, client: socket.socket) -> None:
        with client.makefile("rb") as lines:
            dropping = False
            while (line := lines.readline(MAX_LINE_BYTES + 1)) and not self._stopping.is_set():
                complete = line.endswith(b"\n")
                reply = b""
                with self._instrument_lock:
                    if complete and not dropping:
                        reply = self._instrument.respond(line[:-1])
                    elif len(line) > MAX_LINE_BYTES and not dropping:
                        self._instrument.overrun()
                dropping = not complete
                if reply:
                    client.sendall(reply)
