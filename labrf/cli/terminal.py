"""Progress and prompts while a command works. Both go to stderr."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from labrf.cli.output import console, say
from labrf.errors import InputError
from labrf.network.units import format_duration

if TYPE_CHECKING:
    from labrf.campaign.runner import Progress

# The log of a longer job gets a line only now and then.
_ALL_LOGGED, _LOG_EVERY_S = 50, 2.0


class Terminal:
    """A live bar on a terminal; one line for each activity in a log."""

    def __init__(self) -> None:
        from rich import progress
        from rich.text import Text

        stderr = console(stderr=True)
        self._live = stderr.is_terminal
        self._details = self._said = ""
        self._said_at = 0.0
        terminal = self

        class Bar(progress.Progress):
            def get_renderables(self) -> Iterator[Any]:
                yield from super().get_renderables()
                if terminal._details:
                    yield Text(terminal._details)

        self._bar = Bar(
            progress.BarColumn(bar_width=20),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=stderr,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=None)

    def show(self, progress: "Progress") -> None:
        if self._live:
            self._details = progress.details
            self._bar.update(
                self._task,
                completed=progress.done,
                total=progress.total,
                description=progress.activity + _time_left(progress),
            )
            return
        is_due = progress.total <= _ALL_LOGGED or time.monotonic() > self._said_at + _LOG_EVERY_S
        if progress.activity != self._said and is_due:
            self._said, self._said_at = progress.activity, time.monotonic()
            say(
                f"[{progress.done + 1}/{progress.total}] {progress.activity}{_time_left(progress)}",
                stderr=True,
            )

    def count(self, done: int, total: int, activity: str) -> None:
        """For many like jobs. A log gets a line only once they have taken a while."""
        if self._live:
            text = f"{activity}: {done} of {total} done"
            self._bar.update(self._task, completed=done, total=total, description=text)
        elif not self._said_at:
            self._said_at = time.monotonic()
        elif time.monotonic() > self._said_at + _LOG_EVERY_S:
            self._said_at = time.monotonic()
            say(f"[{done}/{total}] {activity}", stderr=True)

    def hint(self, activity: str) -> None:
        """Shown on a terminal, but not worth a line in a log."""
        if self._live:
            self.tell(activity)

    def tell(self, activity: str) -> None:
        """For work whose length is not known."""
        if self._live:
            self._bar.update(self._task, description=activity, refresh=True)
        else:
            say(activity, stderr=True)

    def ask(self, instruction: str) -> None:
        self._pause()
        say(f"{instruction}, then press Enter.", style="bold", stderr=True)
        if sys.stdin is None or not sys.stdin.readline():
            raise InputError(
                "a connection must be changed, but nobody can answer; run this at a terminal"
            )
        self._resume()

    @contextmanager
    def shown(self, activity: str = "Starting") -> Iterator["Terminal"]:
        self._bar.update(self._task, description=activity)
        self._resume()
        try:
            yield self
        finally:
            self._pause()

    def _resume(self) -> None:
        if self._live:
            self._bar.start()

    def _pause(self) -> None:
        if self._live:
            self._bar.stop()


def _time_left(progress: "Progress") -> str:
    is_known = progress.left_s is not None and progress.left_s >= 2 and progress.done > 1
    return f" ({format_duration(progress.left_s or 0)} left)" if is_known else ""
