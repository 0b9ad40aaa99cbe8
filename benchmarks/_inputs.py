"""Networks and files for the benchmarks to work on."""

import json

import numpy as np

from labrf import write_network
from labrf.network.algebra import make_network, s_from_port_variables, side_by_side, terminate

BAND_HZ = (0.9e9, 1.1e9)


def resonator_array(ports, points=1001):
    """Resonators with delayed coupling and lossy feeds: not rational, so every order is tried."""
    frequency_hz = np.linspace(0.7e9, 1.4e9, points)
    ratio = frequency_hz[:, None, None] / 1e9
    spacing = np.abs(np.subtract.outer(range(ports), range(ports)))
    own = 50 * np.sqrt(ratio) + 900j * (ratio - 1 / ratio)
    z_ohm = np.where(spacing, 12 * np.exp(-2j * ratio * spacing) / np.maximum(spacing, 1), own)
    feed = np.exp(-0.03 * np.sqrt(ratio) - 1j * ratio)
    return make_network(frequency_hz, feed * s_from_port_variables(z_ohm, np.eye(ports)))


def cables(frequency_hz, count):
    """Lossy, mismatched two-ports (F, count, 2, 2), each of another length."""
    delay_s = 2e-9 * (1 + 0.13 * np.arange(count))
    turn = np.exp(-2j * np.pi * np.outer(frequency_hz, delay_s))[..., None, None]
    return np.array([[0.05, 0.8], [0.8, 0.07j]]) * turn


def write_solt_job(folder, points, ports):
    """`cal.yaml`, the raw files of its standards, and `raw.sNp`, all measured through cables."""
    device = resonator_array(ports, points)
    boxes, rng = cables(device.f, ports), np.random.default_rng(0)

    def write(name, s, on):
        raw = terminate(side_by_side(boxes[:, np.array(on) - 1]), s)
        raw += 1e-5 * rng.normal(size=(*raw.shape, 2)) @ [1, 1j]
        return write_network(make_network(device.f, raw), folder / f"{name}.s{len(on)}p").name

    every = list(range(1, ports + 1))
    write("raw", device.s, every)
    standards = [
        {"measured": write(name, reflection * np.eye(ports), every), "ideal": name}
        for name, reflection in (("short", -1), ("open", 1), ("load", 0))
    ]
    for port in every[1:]:
        file = write("thru" if port == 2 else f"thru{port}", 1 - np.eye(2), [1, port])
        standards.append({"measured": file, "ideal": "thru", "ports": [1, port]})
    description = json.dumps({"method": "solt", "standards": standards})
    (folder / "cal.yaml").write_text(description, encoding="utf-8")
