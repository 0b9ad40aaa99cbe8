from dataclasses import replace

import numpy as np
import pytest

from labrf.errors import InputError
from labrf.tuning.estimator import Observation, fit_model
from labrf.tuning.loop import tune
from random_networks import gaussian
from tuner_bench import TrueTuner, ring_tuner


def tuned(tuner, antenna_s, seed=0, noise_db=-75, **options):
    truth = TrueTuner(tuner, seed)
    return truth, tune(tuner, 8e8, truth.analyzer(8e8, antenna_s, noise_db), **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("bits", "final_db"), [(5, -25), (8, -30), (12, -30)])
def test_ring_is_matched_in_three_sweeps_and_then_refined(ring_s, bits, final_db, seed):
    truth, result = tuned(ring_tuner(bits), ring_s, seed)

    assert result.reached
    assert min(result.history_db[:3]) <= -20
    assert len(result.sweeps) < 10
    assert truth.worst_db(result.settings, 8e8, ring_s) <= final_db
    gains_db = truth.gains_db(result.settings, 8e8, ring_s)
    assert (result.min_gain_db, result.max_gain_db) == pytest.approx(gains_db, abs=0.3)


@pytest.mark.parametrize("noise_db", [-50, -np.inf])
def test_loop_ends_promptly_with_much_noise_or_none(paper_ring_s, noise_db):
    truth, result = tuned(ring_tuner(), paper_ring_s, noise_db=noise_db)
    assert truth.worst_db(result.settings, 8e8, paper_ring_s) <= -30
    assert len(result.sweeps) < 10


@pytest.mark.parametrize("noise_db", [-50, -70])
def test_noise_is_estimated_from_the_sweeps(paper_ring_s, noise_db):
    tuner = ring_tuner()
    truth, result = tuned(tuner, paper_ring_s)
    observations = [
        Observation(
            8e8,
            tuner.netlist.codes(sweep.settings),
            truth.s(sweep.settings, 8e8, paper_ring_s) + truth.noise(noise_db),
        )
        for sweep in result.sweeps * 2
    ]
    noise = fit_model(tuner.netlist, observations).noise
    assert 10 * np.log10(2 * noise**2) == pytest.approx(noise_db, abs=4)


def test_slightly_non_reciprocal_antenna_is_matched(paper_ring_s):
    antenna_s = paper_ring_s + 1e-3 * gaussian(np.random.default_rng(0), 4, 4)
    assert tuned(ring_tuner(), antenna_s)[1].worst_db <= -30


def test_result_is_the_best_measured_sweep_and_each_sweep_is_announced(paper_ring_s):
    announced = []
    _, result = tuned(ring_tuner(), paper_ring_s, on_sweep=announced.append)

    best = min(result.sweeps, key=lambda sweep: np.linalg.norm(sweep.s, 2))
    assert tuple(announced) == result.sweeps
    assert set(result.sweeps[0].settings.values()) == {128}
    assert result.settings == best.settings
    assert result.worst_db == pytest.approx(20 * np.log10(np.linalg.norm(best.s, 2)))


def test_start_and_sweep_limit_are_obeyed(paper_ring_s):
    start = dict.fromkeys((part.name for part in ring_tuner().capacitors), 70)
    _, result = tuned(ring_tuner(), paper_ring_s, start=start, max_sweeps=2)
    assert result.sweeps[0].settings == start
    assert len(result.sweeps) == 2


def test_too_large_a_part_is_named_and_the_loop_gives_up(paper_ring_s):
    tuner = ring_tuner()
    parts = (replace(tuner.capacitors[0], min_f=22e-12), *tuner.capacitors[1:])

    _, result = tuned(replace(tuner, capacitors=parts), paper_ring_s)

    assert not result.reached
    assert "A1" in result.saturated
    assert result.worst_db == min(result.history_db) < result.history_db[0]
    assert len(result.sweeps) < 20


@pytest.mark.parametrize("reflection", [1, -1])
def test_open_or_shorted_antenna_shows_in_the_gain(reflection):
    _, result = tuned(ring_tuner(), reflection * np.eye(4))
    assert result.min_gain_db < -15


@pytest.mark.parametrize("reflection", [1, -1, 0, 3])
def test_tuner_that_does_not_respond_ends_the_loop(reflection):
    result = tune(ring_tuner(), 8e8, lambda settings: reflection * np.eye(4))
    assert result.reached == (reflection == 0)
    assert len(result.sweeps) <= 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"frequency_hz": 0}, "above 0 Hz"),
        ({"target_db": 20}, "negative"),
        ({"max_sweeps": 0}, "at least 1"),
        ({"start": {"A9": 0}}, "no part 'A9'"),
        ({"start": {"A1": 0}}, "lack A2"),
        ({"measure": lambda settings: np.zeros((2, 2))}, "4 x 4"),
        ({"measure": lambda settings: np.full((4, 4), np.nan)}, "not finite"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    defaults = {"frequency_hz": 8e8, "measure": lambda settings: np.zeros((4, 4))}
    with pytest.raises(InputError, match=cause):
        tune(ring_tuner(), **defaults | arguments)
