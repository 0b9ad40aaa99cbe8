"""What each step of a campaign does on an open bench."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import skrf

from labrf.analysis.feed import GainComparison, feed_gains
from labrf.bench.kit_config import StandardKind
from labrf.bench.session import Bench
from labrf.calibration.fixtures import deembed
from labrf.calibration.model import Calibration
from labrf.calibration.solt import solve_solt
from labrf.calibration.standards import MeasuredStandard
from labrf.campaign.frequencies import Frequencies
from labrf.campaign.plan import AnalyzeStep, CalibrateStep, MeasureStep, Plan, TuneStep
from labrf.campaign.recorder import Recorder
from labrf.campaign.run import Run
from labrf.network.arrays import ComplexArray, FloatArray
from labrf.network.units import format_frequency
from labrf.tuning.identification import identify_tuner
from labrf.tuning.loop import TuningSweep, tune
from labrf.tuning.summary import summarize
from labrf_drivers import DriverError, Tuner

REFLECTS: tuple[StandardKind, ...] = ("open", "short", "load")


class Steps:
    """Takes a plan's steps in order. The plan has checked that each finds what it needs."""

    _calibration: Calibration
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
        self._tuning_sweeps: list[tuple[Mapping[str, int], skrf.Network]] = []

    def take(self, step: int) -> None:
        self._step = step
        match action := self._plan.steps[step].action:
            case CalibrateStep():
                self._calibrate(action)
            case MeasureStep():
                self._measure(action)
            case TuneStep():
                self._tune(action)
            case AnalyzeStep():
                self._analyze(action)

    def _sweep(
        self,
        label: str,
        frequency_hz: FloatArray,
        ports: tuple[int, ...],
        tuner_settings: Mapping[str, float] | None = None,
    ) -> tuple[int, skrf.Network]:
        raw, applied = self._bench.measure(self._plan.sweep.at(frequency_hz, ports))
        return self._recorder.add_sweep(self._step, label, raw, applied, tuner_settings), raw

    def _calibrate(self, step: CalibrateStep) -> None:
        bench = self._bench.config
        positions = range(1, bench.ports + 1)
        connections: list[tuple[StandardKind, tuple[int, ...]]] = [
            (kind, (position,)) for position in positions for kind in REFLECTS
        ]
        connections += [("thru", (1, position)) for position in positions[1:]]
        standards = {}
        for kind, places in connections:
            ports = tuple(bench.vna.ports[place - 1] for place in places)
            label = f"{kind} on port {'-'.join(map(str, ports))}"
            self._tell(self._step, f"Calibrating: {label}")
            self._bench.connect_standard(kind, ports)
            row, raw = self._sweep(label, self._frequencies.swept_hz, ports)
            ideal = bench.kit.standard(kind).network(raw.f)
            standards[row] = MeasuredStandard(kind, places, raw, ideal)
        self._calibration = solve_solt(list(standards.values()))
        self._calibration_row = self._recorder.add_calibration(
            self._step, step.method, self._calibration, standards
        )

    def _measure(self, step: MeasureStep) -> None:
        self._tell(self._step, f"Measuring {step.name}")
        self._bench.connect_antenna(step.via)
        settings = self._tuner.read() if step.via == "tuner" else None
        ports = self._bench.config.vna.ports
        row, raw = self._sweep(step.name, self._frequencies.swept_hz, ports, settings)
        corrected = self._calibration.correct(raw)
        self._recorder.add_measurement(
            step.name,
            step.via,
            sweep=row,
            calibration=self._calibration_row,
            corrected=corrected,
            deembedded=deembed(corrected, self._run.fixtures) if step.via == "fixtures" else None,
            extra_hz=[] if step.via == "tuner" else self._frequencies.extra(raw.f),
        )

    def _tune(self, step: TuneStep) -> None:
        doing = f"Tuning at {format_frequency(step.at)}"
        self._tell(self._step, doing)
        self._bench.connect_antenna("tuner")
        point, network = self._frequencies.point(step.at), self._bench.config.tuner_network()
        seen: list[TuningSweep] = []

        def measure(settings: Mapping[str, int]) -> ComplexArray:
            self._tuner.apply(settings)
            _, raw = self._sweep("tuning", point, self._bench.config.vna.ports, settings)
            corrected = self._calibration.correct(raw)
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
        self._recorder.add_tuning(self._step, summarize(result, network))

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
        antenna = self._run.network(step.antenna, all_points=True)
        after = at_hz = None
        if step.tuned is not None:
            measurement = next(m for m in self._run.measurements if m.name == step.tuned)
            settings = {
                name: int(code) for name, code in (measurement.tuner_settings or {}).items()
            }
            sweeps = [*self._tuning_sweeps, (settings, self._run.network(step.tuned))]
            fitted = identify_tuner(self._bench.config.tuner_network(), antenna, sweeps, settings)
            after = feed_gains(antenna, fitted)
            tunings = [tuning for tuning in self._run.tunings if tuning.settings == settings]
            at_hz = tunings[-1].frequency_hz if tunings else None
        gains = GainComparison(
            step.antenna, antenna.f, feed_gains(antenna), after, step.tuned, at_hz
        )
        self._recorder.add_gains(self._step, gains)

    @property
    def _tuner(self) -> Tuner:
        assert self._bench.tuner is not None
        return self._bench.tuner
