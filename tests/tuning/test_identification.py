import numpy as np
import pytest

from labrf.errors import InputError
from labrf.network.algebra import make_network, renormalize, s_from_port_variables, terminate
from labrf.tuning.identification import identify_tuner
from labrf.tuning.loop import Loop
from labrf.tuning.sizing import size_tuner
from tuner_bench import TrueTuner


@pytest.fixture(scope="module")
def bench():
    """Two coupled loops from 0 Hz, where they are shorts, with a tuner set for 100 MHz."""
    frequency_hz = np.linspace(0, 2e8, 201)
    ratio = frequency_hz[:, None, None] / 1e8
    z_ohm = ratio**2 * np.array([[12, 3], [3, 20]]) + 1j * ratio * np.array([[60, 15], [15, 40]])
    antenna = make_network(frequency_hz, s_from_port_variables(z_ohm, np.eye(2)))
    tuner = size_tuner(antenna, 1e8)
    truth = TrueTuner(tuner, 4)
    return (
        antenna,
        tuner.netlist,
        truth,
        Loop(tuner.netlist, 1e8, truth.analyzer(1e8, antenna.s[100])).tune(),
    )


@pytest.mark.parametrize("reference_ohm", [50, 75])
def test_identified_tuner_gives_the_true_reflection_and_gains(bench, reference_ohm):
    antenna, tuner, truth, result = bench
    states = [(result.best.settings, f, s) for f, s in zip(antenna.f, antenna.s, strict=True)]
    true_s = np.array([truth.s(*state) for state in states])
    broadband = make_network(antenna.f, [s + truth.noise(-75) for s in true_s])
    sweeps = [(sweep.settings, make_network([1e8], sweep.s)) for sweep in result.sweeps]
    sweeps.append((result.best.settings, renormalize(broadband, reference_ohm)))
    sweeps.append((result.best.settings, make_network([3e8], np.zeros((1, 2, 2)))))

    s = identify_tuner(tuner, renormalize(antenna, reference_ohm), sweeps, result.best.settings).s

    np.testing.assert_allclose(terminate(s[1:], antenna.s[1:]), true_s[1:], atol=1e-3)
    np.testing.assert_allclose(s[0], np.roll(np.eye(4), 2, axis=0), atol=1e-12)
    for i in (20, 100, 200):
        forward = np.linalg.solve(np.eye(2) - s[i, 2:, 2:] @ antenna.s[i], s[i, 2:, :2])
        back = antenna.s[i] @ forward
        gains = np.linalg.eigvalsh(forward.conj().T @ forward - back.conj().T @ back)
        assert 10 * np.log10(gains) == pytest.approx(truth.gains_db(*states[i]), abs=0.02)


@pytest.mark.parametrize(
    ("frequency_hz", "ports", "cause"), [(3e8, 2, "within the antenna's span"), (1e8, 1, "1 port")]
)
def test_unusable_sweeps_are_refused(bench, frequency_hz, ports, cause):
    antenna, tuner, _, result = bench
    sweep = make_network([frequency_hz], np.zeros((1, ports, ports)))
    with pytest.raises(InputError, match=cause):
        identify_tuner(tuner, antenna, [(result.best.settings, sweep)], result.best.settings)
