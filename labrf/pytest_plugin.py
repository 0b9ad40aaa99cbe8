"""Fixtures for users' own tests. pytest finds them once labrf is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from labrf.bench.virtual import Subject
    from labrf_simulators import SimulatedBench


@pytest.fixture
def simulated_bench() -> Iterator[Callable[..., "SimulatedBench"]]:
    """Starts simulated instruments that serve until the test ends; see `labrf.simulate`."""
    from labrf.bench.virtual import simulate

    with ExitStack() as running:

        def start(subject: "Subject", **options: Any) -> "SimulatedBench":
            return running.enter_context(simulate(subject, **options))

        yield start
