"""What each step of a campaign does on an open bench."""

from collections.abc import Callable, Mapping
from contextlib import suppress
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
from labrf.correction.calibration_set import CalibrationSet
from labrf.correction.storage import load_calibration, warn_if_unverified
from labrf.errors import InputError
from labrf.network.algebra import renormalize
from labrf.network.arrays import ComplexArray
from labrf.network.units import format_frequency
from labrf.tuning.identification import identify_tuner
from labrf.tuning.loop import TuningSweep, tune
from labrf.tuning.summary import summarize
from labrf_drivers import DriverError, Sweep, Tuner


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
        tell: Callable[[int, str], None],
    ) -> None:
        self._plan, self._frequencies, self._bench = plan, frequencies, bench
        self._recorder, self._tell = recorder, tell
        self._run = Run(recorder.folder)
        self._step = 0
        self._rows: list[int] = []
        self._tuner_settings: Mapping[str, float] | None = None
        self._tuning_sweeps: list[tuple[Mapping[str, int], skrf.Network]] = []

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
        doing = f"Tuning at {format_frequency(step.at)}"
        self._tell(self._step, doing)
        self._bench.connect_antenna("tuner")
        point, network = self._frequencies.point(step.at), self._bench.config.tuner_network()
        sweep, ports = self._plan.sweep.at(point), self._bench.connectors
        if self._bench.is_one_path:
            raise InputError("tuning needs an analyzer that drives every port; list only port 1")
        terms = self._calibration.terms(ports)
        seen: list[TuningSweep] = []

        def measure(settings: Mapping[str, int]) -> ComplexArray:
            self._tuner.apply(settings)
            self._tuner_settings = settings
            raw = sweep_connectors(self._bench, sweep, ports, "tuning", self._store_sweep)
            corrected = renormalize(terms.correct(raw))
            self._tuning_sweeps.append((dict(settings), corrected))
            return corrected.s[0]

        def on_sweep(sweep: TuningSweep) -> None:
            seen.append(sweep)
            self._tell(self._step, f"{doing}: sweep {len(seen)}, {sweep.worst_db:.1f} dB")

        try:
            result = tune(
                network,
                float(point[0]),
                measure,
                target_db=step.target_db,
                max_sweeps=step.max_sweeps,
                on_sweep=on_sweep,
            )
            self._tuner.apply(result.settings)
        except BaseException as error:
            error.add_note(self._secure_tuner(seen))
            raise
        self._recorder.add_result(self._step, "tuning", summarize(result, network))

    def _secure_tuner(self, seen: list[TuningSweep]) -> str:
        """Leave the tuner in its best known state, or else the safe one, and say which."""
        with suppress(DriverError):  # Closing the analyzer tries again, and reports a failure.
            self._bench.analyzer.rf_off()
        try:
            if not seen:
                self._tuner.make_safe()
                return "The tuner was left in its safe state."
            best = min(seen, key=lambda sweep: sweep.worst_db)
            self._tuner.apply(best.settings)
        except DriverError:
            return "The tuner could not be set, so its state is unknown."
        return f"The tuner was left in the best state measured ({best.worst_db:.1f} dB)."

    def _analyze(self, step: AnalyzeStep) -> None:
        self._tell(self._step, "Computing the gains")
        antenna = renormalize(self._run.network(step.antenna, all_points=True))
        after = at_hz = None
        if step.tuned is not None:
            measurement = next(m for m in self._run.measurements if m.name == step.tuned)
            settings = {
                name: int(code) for name, code in (measurement.tuner_settings or {}).items()
            }
            sweeps = [*self._tuning_sweeps, (settings, renormalize(self._run.network(step.tuned)))]
            fitted = identify_tuner(self._bench.config.tuner_network(), antenna, sweeps, settings)
            after = feed_gains(antenna, fitted)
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
