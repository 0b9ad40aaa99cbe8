"""What each step of a campaign does on an open bench."""

from collections.abc import Callable
from functools import partial

import skrf

from labrf.analysis.antenna_limit import antenna_limit
from labrf.analysis.feed import GainComparison, feed_gains
from labrf.bench.acquiring import acquire, sweep_connectors
from labrf.bench.guided import Guide
from labrf.bench.measuring import require_made_for
from labrf.bench.procedure import Procedure
from labrf.bench.session import Bench
from labrf.calibration.fixtures import deembed
from labrf.campaign.frequencies import Frequencies
from labrf.campaign.plan import AnalyzeStep, CalibrateStep, MeasureStep, Plan, TuneStep
from labrf.campaign.recorder import Recorder
from labrf.campaign.run import Run
from labrf.campaign.tuning_session import TuningSession
from labrf.correction.calibration_set import CalibrationSet
from labrf.correction.storage import load_calibration, warn_if_unverified
from labrf.errors import InputError
from labrf.network.algebra import renormalize
from labrf.tuning.controls import Settings
from labrf.tuning.identification import identify_tuner
from labrf.tuning.netlist import Netlist
from labrf_drivers import Sweep, Tuner


class Steps:
    """Takes a plan's steps in order. The plan has checked that each finds what it needs."""

    _calibration: CalibrationSet
    _calibration_row: int

    def __init__(
        self,
        plan: Plan,
        frequencies: Frequencies,
        bench: Bench,
        recorder: Recorder,
        tell: Callable[..., None],
    ) -> None:
        self._plan, self._frequencies, self._bench = plan, frequencies, bench
        self._recorder, self._tell = recorder, tell
        self._run = Run(recorder.folder)
        self._step = 0
        self._rows: list[int] = []
        self._tuner_settings: Settings | None = None
        self._tuning_sweeps: list[tuple[Settings, skrf.Network]] = []

    def take(self, step: int) -> None:
        self._step, self._rows, self._tuner_settings = step, [], None
        match action := self._plan.steps[step].action:
            case CalibrateStep():
                self._calibrate(action)
            case MeasureStep():
                self._measure(action)
            case TuneStep():
                self._tune(action)
            case AnalyzeStep():
                self._analyze(action)

    def _store_sweep(self, label: str, raw: skrf.Network, settings: Sweep) -> None:
        row = self._recorder.add_sweep(self._step, label, raw, settings, self._tuner_settings)
        self._rows.append(row)

    def _calibrate(self, step: CalibrateStep) -> None:
        if step.file is not None:
            self._calibration = load_calibration(step.file)
            require_made_for(self._calibration, self._bench.config)
        else:
            self._calibration = self._guide(step).calibrate()
            warn_if_unverified(self._calibration)
        self._calibration_row = self._recorder.add_calibration(self._step, self._calibration)

    def _guide(self, step: CalibrateStep) -> Guide:
        own = {key: value for key, value in step if key != "file"}
        procedure = Procedure(**own) if step != CalibrateStep() else self._bench.config.calibration
        sweep = self._plan.sweep.at(self._frequencies.swept_hz)
        return Guide(
            self._bench, sweep, procedure, self._store_sweep, partial(self._tell, self._step)
        )

    def _measure(self, step: MeasureStep) -> None:
        self._tell(self._step, f"Measuring {step.name}")
        self._tuner_settings = self._tuner.read() if step.via == "tuner" else None
        sweep = self._plan.sweep.at(self._frequencies.swept_hz)
        sweeps = acquire(self._bench, sweep, step.via, on_sweep=self._store_sweep)
        corrected = self._calibration.correct_sweeps(sweeps)
        self._recorder.add_measurement(
            step.name,
            step.via,
            sweeps=dict(zip(self._rows, sweeps, strict=True)),
            calibration=self._calibration_row,
            corrected=corrected,
            deembedded=deembed(corrected, self._run.fixtures) if step.via == "fixtures" else None,
            extra_hz=[] if step.via == "tuner" else self._frequencies.extra(corrected.f),
        )

    def _tune(self, step: TuneStep) -> None:
        bench, ports = self._bench, self._bench.connectors
        if bench.is_one_path:
            raise InputError("tuning needs an analyzer that drives every port; list only port 1")
        terms = self._calibration.terms(ports)
        sweep = self._plan.sweep.at(self._frequencies.points(step.frequency_hz))

        def corrected_sweep(settings: Settings) -> skrf.Network:
            self._rows, self._tuner_settings = [], settings
            raw = sweep_connectors(bench, sweep, ports, "tuning", self._store_sweep)
            return renormalize(terms.correct(raw))

        store, tell = (
            partial(self._recorder.add_result, self._step),
            partial(self._tell, self._step),
        )
        session = TuningSession(bench, step, sweep.frequency_hz, corrected_sweep, store, tell)
        self._tuning_sweeps = session.run()

    def _analyze(self, step: AnalyzeStep) -> None:
        self._tell(self._step, "Computing the gains")
        antenna = renormalize(self._run.network(step.antenna, all_points=True))
        after = at_hz = None
        if step.tuned is not None:
            measurement = next(m for m in self._run.measurements if m.name == step.tuned)
            settings = measurement.tuner_settings or {}
            sweeps = [*self._tuning_sweeps, (settings, renormalize(self._run.network(step.tuned)))]
            if not isinstance(netlist := self._bench.config.tuner_model(), Netlist):
                raise InputError("the gains through a tuner need its circuit; leave out `tuned`")
            after = feed_gains(antenna, identify_tuner(netlist, antenna, sweeps, settings))
            tunings = [tuning for tuning in self._run.tunings if tuning.settings == settings]
            at_hz = tunings[-1].frequency_hz if tunings else None
        gains = GainComparison(
            step.antenna, antenna.f, feed_gains(antenna), after, step.tuned, at_hz
        )
        self._recorder.add_result(self._step, "gains", gains)
        self._tell(self._step, "Computing the limit")
        limit = antenna_limit(antenna, step.antenna, step.band, at_hz, step.target_db)
        self._recorder.add_result(self._step, "limit", limit)

    @property
    def _tuner(self) -> Tuner:
        assert self._bench.tuner is not None
        return self._bench.tuner
