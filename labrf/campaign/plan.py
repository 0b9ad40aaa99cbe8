"""A campaign file: a bench, a sweep and the steps to take."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from labrf.bench.config import BenchConfig, Via
from labrf.bench.procedure import Procedure
from labrf.bench.sweep_config import SweepConfig
from labrf.errors import InputError
from labrf.files.schema import Bands, Config, Count, DataFile, Decibels, Frequency, Seconds, or_file
from labrf.network.arrays import FloatArray

Name = Annotated[str, Field(min_length=1, max_length=200)]


class CalibrateStep(Procedure):
    """With no keys, the bench's `calibration`. `file` takes a saved one in its place."""

    file: DataFile | None = None


class MeasureStep(Config):
    name: Name
    via: Via = "direct"


class TuneStep(Config):
    """`points` is for a `band`. `track` is how long to keep the match, with a look each `interval`.

    `memory` is a file that keeps what is learnt of the tuner from one run to the next.
    """

    at: Frequency | None = None
    band: Bands = ()
    points: Annotated[Count, Field(ge=2, le=101)] = 9
    target_db: Annotated[Decibels, Field(lt=0)] = -20.0
    goal: Literal["match", "gain"] = "match"
    max_sweeps: Count | None = None
    track: Seconds = 0.0
    interval: Seconds = 0.2
    memory: DataFile | None = None

    @model_validator(mode="after")
    def _one_frequency_or_bands(self) -> Self:
        if (self.at is None) == (not self.band):
            raise InputError("tune either `at` one frequency, or over a `band`")
        if self.frequency_hz[0] == 0:
            raise InputError("nothing can be tuned at 0 Hz; choose a higher frequency")
        return self

    @property
    def frequency_hz(self) -> FloatArray:
        bands = self.band or ((self.at or 0.0, self.at or 0.0),)
        return np.unique([np.linspace(low, high, self.points) for low, high in bands])


class AnalyzeStep(Config):
    """The gains of the measurement `antenna`; with `tuned`, those through the tuner as well.

    Its matching limit is for `band`, by default the whole sweep.
    """

    antenna: Name
    tuned: Name | None = None
    band: Bands = ()
    target_db: Annotated[Decibels, Field(lt=0, ge=-60)] = -10.0


Action = CalibrateStep | MeasureStep | TuneStep | AnalyzeStep


class Step(Config):
    calibrate: CalibrateStep | None = None
    measure: MeasureStep | None = None
    tune: TuneStep | None = None
    analyze: AnalyzeStep | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name_takes_the_defaults(cls, value: Any) -> Any:
        value = {value: None} if isinstance(value, str) else value
        if isinstance(value, dict) and len(value) == 1:
            return {key: {} if options is None else options for key, options in value.items()}
        return value

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if sum(action is not None for _, action in self) != 1:
            raise InputError(f"a step is exactly one of: {', '.join(type(self).model_fields)}")
        return self

    @property
    def action(self) -> Action:
        return next(action for _, action in self if action is not None)


class Plan(Config):
    name: Name
    bench: Annotated[BenchConfig, or_file(BenchConfig)]
    sweep: SweepConfig
    steps: Annotated[tuple[Step, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_step_has_what_it_needs(self) -> Self:
        actions = [step.action for step in self.steps]
        for index, action in enumerate(actions):
            if problem := _unmet_need(action, actions[:index], self.bench):
                raise InputError(f"step {index + 1} {problem}")
        return self


def _unmet_need(action: Action, earlier: list[Action], bench: BenchConfig) -> str | None:
    measured = {step.name: step.via for step in earlier if isinstance(step, MeasureStep)}
    calibrated = any(isinstance(step, CalibrateStep) for step in earlier)
    match action:
        case TuneStep() | MeasureStep(via="tuner") if bench.tuner is None:
            return "needs a tuner, and the bench has none"
        case TuneStep() | MeasureStep(via="tuner") if not bench.sweeps_all_ports:
            return "needs all the tuner's ports on the analyzer at once"
        case MeasureStep(via="fixtures") if not bench.fixtures:
            return "needs fixtures, and the bench has none"
        case TuneStep() | MeasureStep() if not calibrated:
            return "needs a calibration; put a `calibrate` step before it"
        case MeasureStep(name=name) if name in measured:
            return f"uses the name {name!r} again; give each measurement its own"
        case AnalyzeStep(antenna=name) if measured.get(name) not in ("direct", "fixtures"):
            return f"needs an earlier measurement named {name!r}, taken without the tuner"
        case AnalyzeStep(tuned=name) if name is not None and measured.get(name) != "tuner":
            return f"needs an earlier measurement named {name!r}, taken with `via: tuner`"
    return None
