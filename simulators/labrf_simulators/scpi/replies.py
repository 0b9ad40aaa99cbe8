"""Writing values as an instrument sends them."""

from dataclasses import dataclass

from labrf_simulators.physics.device import FloatArray

# Bytes are sent as they are; a tuple is sent with commas between its values.
Reply = bytes | str | bool | int | float | tuple["Reply", ...]


def encode(reply: Reply, *, signed: bool) -> bytes:
    """A reply as bytes. With `signed`, whole numbers carry a plus sign, as Keysight's do."""
    if isinstance(reply, bytes):
        return reply
    if isinstance(reply, tuple):
        return b",".join(encode(value, signed=signed) for value in reply)
    if isinstance(reply, bool):
        return b"1" if reply else b"0"
    if isinstance(reply, int):
        return (b"%+d" if signed else b"%d") % reply
    if isinstance(reply, float):
        return _real(reply)
    return reply.encode("ascii", "replace")


def quoted(text: str) -> str:
    """Text as a SCPI string."""
    return '"' + text.replace('"', '""') + '"'


@dataclass
class ArrayFormat:
    """How arrays are sent: as text (0 bits), or as a block of 32- or 64-bit floats."""

    bits: int = 0
    byte_order: str = "NORM"

    def encode(self, values: FloatArray) -> bytes:
        """The values in row order."""
        if not self.bits:
            return b",".join(map(_real, values.ravel().tolist()))
        endian = ">" if self.byte_order == "NORM" else "<"
        payload = values.astype(f"{endian}f{self.bits // 8}", copy=False).tobytes()
        size = b"%d" % len(payload)
        return b"#%d%b%b" % (len(size), size, payload)


def _real(value: float) -> bytes:
    """Twelve digits, or all seventeen where twelve would change the value."""
    text = b"%+.11E" % value
    return text if float(text) == value else b"%+.16E" % value
