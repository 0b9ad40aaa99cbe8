"""The eight-term model, one error box a port, and its link to twelve terms (Marks, 1997)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labrf.calibration.model import Calibration
from labrf.calibration.one_port import PortTerms
from labrf.network.arrays import ComplexArray, FloatArray, diagonal, right_divide


def remove_switch_terms(raw: ComplexArray, switch: ComplexArray) -> ComplexArray:
    """What an analyzer with matched idle ports would read. `switch` has a zero diagonal."""
    return right_divide(raw, np.eye(raw.shape[-1]) + switch * raw)


def from_boxes(
    frequency_hz: FloatArray,
    ports: Sequence[PortTerms],
    outward: Sequence[ComplexArray],
    z0_ohm: float,
) -> Calibration:
    """Terms for sweeps that are free of switch terms.

    `outward` is each box's transmission towards the device (F,), up to a factor common to all.
    """
    source = np.stack(outward, axis=1)
    receiver = np.stack([port.tracking for port in ports], axis=1) / source
    match = np.stack([port.source_match for port in ports], axis=1)
    return Calibration(
        frequency_hz,
        diagonal(np.stack([port.directivity for port in ports], axis=1)),
        receiver[:, :, None] * source[:, None, :],
        np.repeat(match[:, :, None], len(ports), axis=2),
        z0_ohm,
    )


def with_switch_terms(boxes: Calibration, switch: ComplexArray) -> Calibration:
    """Terms for raw ratios: each idle port's box ends in its switch term."""
    directivity = np.diagonal(boxes.leakage, axis1=1, axis2=2)[:, :, None]
    reflection_tracking = np.diagonal(boxes.tracking, axis1=1, axis2=2)[:, :, None]
    loop = 1 / (1 - directivity * switch)
    match = boxes.match + reflection_tracking * switch * loop
    return replace(boxes, tracking=boxes.tracking * loop, match=match)
