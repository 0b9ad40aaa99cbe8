"""What a data file holds, as the plain values that `labrf info` and `labrf convert` print."""

from typing import Any

import skrf


def summarize_network(network: skrf.Network) -> dict[str, Any]:
    """References and S are those of the first point."""
    return {
        "ports": network.nports,
        **_sweep(network),
        "z0": [z if z.imag else z.real for z in network.z0[0].tolist()],
        "s_first": network.s[0],
        "noise_points": len(network.noise_freq) if network.noisy else 0,
        "comments": (network.comments or "").splitlines(),
    }


def summarize_standards(standards: dict[str, skrf.Network]) -> dict[str, Any]:
    short = standards["short"]
    return {
        **_sweep(short),
        "standards_first": {name: trace.s[0, 0, 0] for name, trace in standards.items()},
        "comments": short.comments.splitlines(),
    }


def _sweep(network: skrf.Network) -> dict[str, Any]:
    return {"points": len(network.f), "f_first_hz": network.f[0], "f_last_hz": network.f[-1]}
