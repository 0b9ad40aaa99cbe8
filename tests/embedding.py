"""Fixtures put on a device by scikit-rf, as a check on code that takes them off."""

import numpy as np
import skrf

from labrf.network.algebra import make_network


def embedded(device, fixtures):
    for port, fixture in fixtures.items():
        # The joined network has the fixture's port first; put it back in its place.
        s = skrf.network.connect_s(fixture.s, 1, device.s, port - 1)
        order = np.insert(np.arange(1, device.nports), port - 1, 0)
        device = make_network(device.f, s[:, order][:, :, order])
    return device
