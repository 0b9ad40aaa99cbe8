"""Holding back Ctrl-C while an instrument is made safe."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Run the block to its end, and only then act on a signal that came meanwhile.

    The block must be bounded by deadlines. Signals that Python does not handle are left alone.
    """
    held: list[int] = []
    try:
        with ExitStack() as handlers:
            # Only the main thread may set handlers, and only there do they raise.
            if threading.current_thread() is threading.main_thread():
                for number in (getattr(signal, n) for n in _SIGNALS if hasattr(signal, n)):
                    if callable(handler := signal.getsignal(number)):
                        handlers.callback(signal.signal, number, handler)
                        signal.signal(number, lambda caught, _: held.append(caught))
            yield
    finally:
        for number in dict.fromkeys(held):
            signal.raise_signal(number)
