"""What a driver raises."""


class DriverError(Exception):
    """Any error from a driver."""


class InstrumentError(DriverError):
    """The instrument is at fault: no answer, a dropped link, bad data or a queued error."""


class LimitError(DriverError, ValueError):
    """The request is at fault: a setting out of range or a malformed resource."""


class TransientError(InstrumentError):
    """A fault that a new connection and the same settings may cure."""


class NoAnswerError(TransientError):
    """A deadline passed."""
