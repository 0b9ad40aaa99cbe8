from functools import reduce

import pytest

from campaign_files import save, small_plan

TUNER = ("bench", "tuner", "network")


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("sweep", "pionts"), 3, "'points'"),
        (("bench", "vna", "adress"), "x", "adress"),
        (("steps", 0), "calibrat", "'calibrate'"),
        (("steps", 0), {"measure": {"name": "early"}}, "step 1 needs a calibration"),
        (("steps", 0), {"calibrate": {}, "tune": {"at": 1e9}}, "exactly one of"),
        (("steps", 2, "tune", "at"), "2 GHz", "2 GHz is outside"),
        (("steps", 2, "tune", "target_db"), 20, "less than 0"),
        (("steps", 3, "measure", "name"), "bare", "uses the name 'bare' again"),
        (("steps", 4, "analyze", "antenna"), "tuned", "without the tuner"),
        (("sweep", "span"), "1GHz:800MHz", "ends below its start"),
        (("sweep", "span"), "700MHz:1GHz", "whip.s1p"),
        (("sweep", "points"), 1, "two points or more"),
        (("sweep", "points"), 10**9, "1000001"),
        (("sweep", "power_dbm"), 60, "60 dBm"),
        (("bench",), "absent.yaml", "absent.yaml"),
        (("bench", "tuner"), None, "needs a tuner"),
        (("bench", "fixtures"), [], "needs fixtures"),
        (("bench", "fixtures"), {"file": "whip.s1p"}, "a fixture has two"),
        (("bench", "simulation"), None, "needs a VISA `resource`"),
        (("bench", "vna", "family"), "acme", "no simulator for 'acme'"),
        (("bench", "vna", "ports"), [1, 2], "the tuner has 1 port"),
        (("bench", "vna", "ports"), [1, 1], "only once"),
        ((*TUNER, "capacitors", "radio_side"), None, "U1 has no range"),
        ((*TUNER, "capacitors", "radio_side"), ["1 nH", "2 nH"], "not a value in F"),
        ((*TUNER, "capacitors", "ranges"), {"B1": [1e-12, 2e-12]}, "no capacitor B1"),
    ],
)
def test_a_faulty_plan_is_refused_before_anything_is_stored(
    labrf_cli, tmp_path, place, value, message
):
    plan = small_plan(tmp_path)
    reduce(lambda section, key: section[key], place[:-1], plan)[place[-1]] = value
    assert message in labrf_cli("run", save(plan, tmp_path), "-o", "run", exits=2).stderr
    assert not (tmp_path / "run").exists()
