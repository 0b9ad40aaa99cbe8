"""What labrf raises. A message names the cause and the way out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class LabrfError(Exception):
    """Base of labrf's own errors. Instrument faults are `labrf_drivers.InstrumentError`."""


class InputError(LabrfError, ValueError):
    """A file, a configuration or an argument cannot be used."""


class NotPassiveError(InputError):
    """Data gives out power where the computation needs it to absorb some."""


class LabrfWarning(UserWarning):
    """A result was given, with a caveat that the user should read."""


@contextmanager
def noted_caveats() -> Iterator[list[str]]:
    """Lists the warnings of a block, once each, when it ends. They are given all the same."""
    caveats: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always", LabrfWarning)
            yield caveats
    finally:
        for text, message in {str(entry.message): entry.message for entry in given}.items():
            caveats += [text] if isinstance(message, LabrfWarning) else []
            warnings.warn(message, stacklevel=3)
