"""Tuning a bench, as a campaign of two steps."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from labrf.bench.config import BenchConfig
from labrf.bench.memory import tuner_key
from labrf.bench.operator import Ask
from labrf.campaign.plan import Plan
from labrf.campaign.run import Run
from labrf.campaign.runner import RUNS_FOLDER, OnProgress, run_plan
from labrf.campaign.step_config import TuneStep
from labrf.errors import InputError
from labrf.files.config import read_config


def tune(
    bench: str | PathLike[str],
    folder: str | PathLike[str] | None = None,
    *,
    at_hz: float | None = None,
    bands_hz: Sequence[tuple[float, float]] = (),
    points: int = 9,
    target_db: float = -20.0,
    goal: Literal["match", "gain"] = "match",
    max_sweeps: int | None = None,
    track_s: float = 0.0,
    interval_s: float = 0.2,
    calibration: str | PathLike[str] | None = None,
    memory: str | PathLike[str] | bool = True,
    ask: Ask | None = None,
    on_progress: OnProgress | None = None,
) -> Run:
    """Tune the bench in a file, at one frequency or over bands, and store the run in `folder`.

    With no saved `calibration` it calibrates first. `memory` is the file that keeps what is learnt
    of the tuner: True for one under `labrf-runs`, and False for none. See `Run.tunings`.
    """
    config = read_config(bench, BenchConfig)
    if config.tuner is None:
        raise InputError(f"{bench} has no tuner; add a `tuner` section")
    if memory is True:
        memory = Path(RUNS_FOLDER, "tuners", f"{tuner_key(config)}.json")
    if config.tuner.supplies and "keep_bias" not in config.tuner.model_fields_set:
        # Whoever tunes wants the match to outlast the command.
        config = config.model_copy(
            update={"tuner": config.tuner.model_copy(update={"keep_bias": True})}
        )
    keys: dict[str, Any] = {
        "at": at_hz,
        "band": list(bands_hz),
        "points": points,
        "target_db": target_db,
    }
    keys |= {"goal": goal, "max_sweeps": max_sweeps, "track": track_s, "interval": interval_s}
    try:
        step = TuneStep.model_validate(keys | {"memory": (memory and Path(memory)) or None})
        plan = Plan.model_validate(_plan(Path(bench).stem, config, step, calibration))
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f"{key}: " for key in first["loc"][:1])
        raise InputError(where + first["msg"].removeprefix("Value error, ")) from None
    return run_plan(plan, folder, ask, on_progress)


def _plan(
    name: str, config: BenchConfig, step: TuneStep, calibration: str | PathLike[str] | None
) -> dict[str, Any]:
    ends_hz = step.frequency_hz[[0, -1]].tolist()
    sweep = {"span": ends_hz, "points": len(set(ends_hz))}
    if config.sweep is not None:
        sweep |= config.sweep.model_dump(include={"power_dbm", "if_bandwidth", "averages"})
    steps = [{"calibrate": {"file": calibration and Path(calibration)}}, {"tune": step}]
    return {"name": f"Tuning {name}"[:200], "bench": config, "sweep": sweep, "steps": steps}
