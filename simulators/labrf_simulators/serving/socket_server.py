"""A loopback TCP server."""

import selectors
import socket
import threading
from contextlib import suppress
from typing import Self

from labrf_simulators.serving.conversation import Conversation, Service

MAX_CLIENTS = 64
_HOST = "127.0.0.1"
_CHUNK_BYTES = 1 << 16


class SocketServer:
    """Serves on a free port inside a `with` block, with one thread for each client."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._clients_lock = threading.Lock()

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
        self._service.stopping.set()
        self._stop_sender.close()
        self._acceptor.join()
        self._stop_receiver.close()
        self._listener.close()
        for thread in self._hang_up():
            thread.join()

    def _hang_up(self) -> list[threading.Thread]:
        with self._clients_lock:
            for client in self._clients:
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
            return list(self._clients.values())

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._stop_receiver, selectors.EVENT_READ)
            while selector.select() and not self._service.stopping.is_set():
                # A client may give up between the two calls.
                with suppress(OSError):
                    self._start(self._listener.accept()[0])

    def _start(self, client: socket.socket) -> None:
        if self._service.port.one_client:
            self._hang_up()
        if len(self._clients) >= MAX_CLIENTS:
            client.close()
            return
        thread = threading.Thread(
            target=self._serve, args=[client], name=self.resource, daemon=True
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
                conversation = Conversation(self._service, client.sendall)
                conversation.greet()
                while (data := client.recv(_CHUNK_BYTES)) and not self._service.stopping.is_set():
                    _acknowledge_at_once(client)
                    conversation.receive(data)
        finally:
            with self._clients_lock:
                del self._clients[client]
                client.close()


def _acknowledge_at_once(client: socket.socket) -> None:
    """Spares a client that leaves Nagle's algorithm on a 40 ms stall after every write."""
    if option := getattr(socket, "TCP_QUICKACK", None):
        client.setsockopt(socket.IPPROTO_TCP, option, 1)
