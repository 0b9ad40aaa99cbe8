"""From a network to the text of a Touchstone file, with every digit kept."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import skrf

from labrf.files.touchstone.comments import comment_lines
from labrf.files.touchstone.noise import noise_rows

_NUMBERS_A_LINE = 8


def compose_touchstone(network: skrf.Network, comments: Sequence[str], *, version: int) -> str:
    """Text in hertz and RI, in `version`, or in version 2 if version 1 cannot hold the network."""
    z0 = network.z0
    is_plain = bool(np.all(z0 == z0[0].real) and np.all(z0.real > 0))
    references = z0[0].real.tolist() if is_plain else []
    # Version 1 marks the start of a noise block only by a frequency that goes back.
    if len(set(references)) > 1 or (network.noisy and network.noise_freq.f[0] >= network.f[-1]):
        version = 2
    lines = comment_lines(comments)
    if not is_plain:
        lines += [
            "! Data is not renormalized",
            f"! S-parameter uses the {network.s_def} definition",
        ]
    options = f"# Hz S RI R {references[0]!r}" if is_plain else "# Hz S RI"
    lines += [options] if version == 1 else _keyword_lines(network, options, references)
    lines += _data_lines(network, with_port_impedances=not is_plain)
    if network.noisy:
        unit_ohm = 1.0 if version == 2 else references[0] if is_plain else 50.0
        lines.append("[Noise Data]" if version == 2 else "! Noise parameters")
        lines += map(_joined, noise_rows(network, unit_ohm).tolist())
    if version == 2:
        lines.append("[End]")
    return "\n".join(lines) + "\n"


def _joined(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _keyword_lines(network: skrf.Network, options: str, references: list[float]) -> Iterator[str]:
    yield from ("[Version] 2.0", options, f"[Number of Ports] {network.nports}")
    if network.nports == 2:
        yield "[Two-Port Data Order] 21_12"
    yield f"[Number of Frequencies] {len(network.f)}"
    if network.noisy:
        yield f"[Number of Noise Frequencies] {len(network.noise_freq)}"
    if references:
        yield f"[Reference] {_joined(references)}"
    yield "[Network Data]"


def _data_lines(network: skrf.Network, *, with_port_impedances: bool) -> Iterator[str]:
    # A two-port is one line, column by column; any other matrix starts a line for each row.
    s = network.s.mT.reshape(-1, 1, 4) if network.nports == 2 else network.s
    matrices = np.ascontiguousarray(s).view(float).tolist()
    references = np.ascontiguousarray(network.z0).view(float)
    for frequency_hz, matrix, z0 in zip(network.f.tolist(), matrices, references, strict=True):
        lead = repr(frequency_hz)
        for row in matrix:
            for start in range(0, len(row), _NUMBERS_A_LINE):
                yield f"{lead} {_joined(row[start : start + _NUMBERS_A_LINE])}"
                lead = " "
        if with_port_impedances:
            yield f"! Port Impedance {_joined(z0.tolist())}"
