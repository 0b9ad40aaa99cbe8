"""Loopback servers that misbehave, and a simulated bench to put behind them."""

import socket
import threading
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from labrf_simulators import SampledDevice, SimulatedBench


class LineServer:
    """Calls `answer(line, connection)` for each line received, and keeps the lines."""

    def __init__(self, answer):
        self.answer = answer
        self.lines = []
        self.connections = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._address = self._listener.getsockname()
        self._stopping = False
        self.resource = f"TCPIP0::127.0.0.1::{self._address[1]}::SOCKET"
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def stop(self):
        if self._stopping:
            return
        self._stopping = True
        socket.create_connection(self._address).close()
        self._acceptor.join()
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with self._listener:
            while True:
                connection, _ = self._listener.accept()
                if self._stopping:
                    connection.close()
                    return
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        with connection, connection.makefile("rb") as lines, suppress(OSError):
            for line in lines:
                self.lines.append(line.decode().strip())
                self.answer(line.decode().strip(), connection)


class Relay(LineServer):
    """Passes a dialogue on to an instrument, and spoils the parts that a test chooses."""

    def __init__(self, resource):
        self._instrument = socket.create_connection(("127.0.0.1", int(resource.split("::")[2])), 5)
        self._instrument.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._instrument.makefile("rb")
        self._lock = threading.Lock()
        self._faults = []
        self.rewrite = lambda line: line
        super().__init__(self._pass_on)

    def spoil(self, text, fault, times=1):
        """Let `fault(reply, connection)` deliver the next replies to lines that hold `text`."""
        self._faults += [(text, fault)] * times

    def ask(self, line):
        """Talk to the instrument past the driver, as someone at its front panel would."""
        return self._exchange(line).decode().strip()

    def stop(self):
        super().stop()
        with self._lock:
            self._replies.close()
            self._instrument.close()

    def _exchange(self, line):
        with self._lock:
            self._instrument.sendall(line.encode() + b"\n")
            if "?" not in line:
                return b""
            reply = b""
            while self._replies.peek(1)[:1] == b"#":
                reply += (start := self._replies.read(2))
                reply += (size := self._replies.read(int(start[1:])))
                reply += self._replies.read(int(size))
                if self._replies.peek(1)[:1] == b";":
                    reply += self._replies.read(1)
            return reply + self._replies.readline()

    def _pass_on(self, line, connection):
        reply = self._exchange(self.rewrite(line))
        for entry in self._faults:
            if entry[0] in line:
                self._faults.remove(entry)
                entry[1](reply, connection)
                return
        connection.sendall(reply)


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    def start(answer):
        server = LineServer(answer)
        cleanup.callback(server.stop)
        return server

    return start


@pytest.fixture
def relay_to(cleanup):
    def start(resource):
        relay = Relay(resource)
        cleanup.callback(relay.stop)
        return relay

    return start


@pytest.fixture
def bench(cleanup):
    """A perfect analyzer on a non-reciprocal 4-port whose entries all differ."""
    frequency_hz = np.linspace(700e6, 900e6, 21)
    entries = np.arange(1, 17).reshape(4, 4)
    s = 0.012 * entries * np.exp(1j * entries * frequency_hz[:, None, None] / 1e9)
    bench = cleanup.enter_context(
        SimulatedBench(SampledDevice(frequency_hz, s), vna_ports=4, ideal=True)
    )
    bench.control.connect_antenna()
    return bench
