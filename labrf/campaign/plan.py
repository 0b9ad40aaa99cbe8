"""A campaign file: a bench, a sweep and the steps to take."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from labrf.bench.config import BenchConfig, Via
from labrf.errors import InputError
from labrf.files.reader import read_network
from labrf.files.schema import Band, Config, Count, DataFile, Dbm, Decibels, Frequency, or_file
from labrf.network.arrays import FloatArray
from labrf_drivers import Sweep

MAX_POINTS = 1_000_001
# A file whose frequencies would take more segments than this is measured on an even grid.
MAX_SEGMENTS = 2000

Name = Annotated[str, Field(min_length=1, max_length=200)]


class SweepConfig(Config):
    span: Band | None = None
    points: Annotated[Count, Field(le=MAX_POINTS)] | None = None
    frequencies_of: DataFile | None = None
    power_dbm: Dbm | None = None
    if_bandwidth: Frequency | None = None
    averages: Count = 1

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        given = (self.span is not None, self.points is not None, self.frequencies_of is not None)
        if given not in ((True, True, False), (False, False, True)):
            raise InputError("give either `span` and `points`, or `frequencies_of`")
        if self.span is not None and (self.span[0] == self.span[1]) != (self.points == 1):
            raise InputError("a span needs two points or more, and a single frequency one")
        return self

    def frequency_hz(self) -> FloatArray:
        if self.span is not None and self.points is not None:
            return np.linspace(*self.span, self.points)
        own = read_network(str(self.frequencies_of)).f
        if len(Sweep.at(own).segments) > MAX_SEGMENTS:
            return np.linspace(own[0], own[-1], len(own))
        return own

    def at(self, frequency_hz: FloatArray, ports: tuple[int, ...]) -> Sweep:
        return Sweep.at(
            frequency_hz,
            ports=ports,
            power_dbm=self.power_dbm,
            if_bandwidth_hz=self.if_bandwidth,
            averages=self.averages,
        )


class CalibrateStep(Config):
    method: Literal["solt"] = "solt"


class MeasureStep(Config):
    name: Name
    via: Via = "direct"


class TuneStep(Config):
    at: Frequency
    target_db: Annotated[Decibels, Field(lt=0)] = -20.0
    max_sweeps: Count = 20


class AnalyzeStep(Config):
    """The gains of the measurement `antenna`; with `tuned`, those through the tuner as well."""

    antenna: Name
    tuned: Name | None = None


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
