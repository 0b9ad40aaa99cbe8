"""Choosing the server for an instrument."""

from typing import Protocol, Self

from labrf_simulators.faults import Faults
from labrf_simulators.serving import terminal_server
from labrf_simulators.serving.conversation import LINK_FAULTS, SOCKET_FAULTS, Service
from labrf_simulators.serving.dialogue import Port
from labrf_simulators.serving.socket_server import SocketServer


class Server(Protocol):
    resource: str

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...


def server_for(service: Service) -> Server:
    """Where there are no pseudo-terminals, a serial instrument speaks the same on a socket."""
    if _on_terminal(service.port):
        return terminal_server.TerminalServer(service)
    return SocketServer(service)


def offer_link_faults(port: Port, faults: Faults) -> None:
    for name, description in (LINK_FAULTS | ({} if _on_terminal(port) else SOCKET_FAULTS)).items():
        # No serial instrument ends its replies in a bare LF.
        if not (port.serial and name == "crlf"):
            faults.offer(name, description)


def _on_terminal(port: Port) -> bool:
    return port.serial and terminal_server.AVAILABLE
