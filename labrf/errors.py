"""What labrf raises. A message names the cause and the way out."""


class LabrfError(Exception):
    """Base of labrf's own errors. Instrument faults are `labrf_drivers.InstrumentError`."""


class InputError(LabrfError, ValueError):
    """A file, a configuration or an argument cannot be used."""


class NotPassiveError(InputError):
    """Data gives out power where the computation needs it to absorb some."""


class LabrfWarning(UserWarning):
    """A result was given, with a caveat that the user should read."""
