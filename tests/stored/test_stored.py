"""What a release stored opens whole in every later one. Never rewrite the files beside this."""

from pathlib import Path

import numpy as np

import labrf

HERE = Path(__file__).parent


def test_calibration_of_format_1():
    calibration = labrf.load_calibration(HERE / "format-1.cal")
    found = calibration.correct(labrf.read_network(HERE / "raw.s2p"))
    assert np.abs(found.s - labrf.read_network(HERE / "device.s2p").s).max() < 1e-9
    (solution,) = calibration.solutions
    assert [standard.name for standard in solution.standards][-2:] == ["load", "thru"]
    assert (solution.switch_terms.nports, solution.isolation.nports) == (2, 2)
    assert (calibration.method, len(calibration.verifications)) == ("unknown-thru", 2)
    assert calibration.kit["name"] == "Simulated coaxial kit"
