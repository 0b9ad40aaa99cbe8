"""Writing values as an instrument sends them."""

from dataclasses import dataclass

from labrf_simulators.physics.device import FloatArray

# Bytes are sent as they are; a tuple is sent with commas between its values.
Reply = bytes | str | bool | int | float | tuple["Reply", ...]


def encode(reply: Reply, *, signed: bool, plain: bool = False) -> bytes:
    """A reply as bytes. With `signed`, whole numbers carry a plus sign, as Keysight's do.

    With `plain`, real numbers are as short as they can be, as Rohde & Schwarz's are.
    """
    if isinstance(reply, bytes):
        return reply
    if isinstance(reply, tuple):
        return b",".join(encode(value, signed=signed, plain=plain) for value in reply)
    if isinstance(reply, bool):
        return b"1" if reply else b"0"
    if isinstance(reply, int):
        return (b"%+d" if signed else b"%d") % reply
    if isinstance(reply, float):
        return repr(float(reply)).removesuffix(".0").upper().encode() if plain else _real(reply)
    return reply.encode("ascii", "replace")


def quoted(text: str, quote: str = '"') -> str:
    """Text as a SCPI string."""
    return quote + text.replace(quote, 2 * quote) + quote


@dataclass
class ArrayFormat:
    """How arrays are sent: as text (0 bits), or as a block of 32- or 64-bit floats.

    A block's size is padded with zeros to `size_digits`.
    """

    bits: int = 0
    byte_order: str = "NORM"
    plain: bool = False
    size_digits: int = 1

    def encode(self, values: FloatArray) -> bytes:
        """The values in row order."""
        if not self.bits:
            number = b"%.17G," if self.plain else b"%+.16E,"
            return (number * values.size % tuple(values.ravel().tolist()))[:-1]
        endian = ">" if self.byte_order == "NORM" else "<"
        payload = values.astype(f"{endian}f{self.bits // 8}", copy=False).tobytes()
        size = b"%0*d" % (self.size_digits, len(payload))
        return b"#%d%b%b" % (len(size), size, payload)


def _real(value: float) -> bytes:
    """Twelve digits, or all seventeen where twelve would change the value."""
    text = b"%+.11E" % value
    return text if float(text) == value else b"%+.16E" % value
