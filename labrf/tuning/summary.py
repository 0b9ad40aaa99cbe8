"""The outcome of a tuning in plain numbers: what is stored, printed and reported."""

from dataclasses import dataclass

from labrf.tuning.loop import TuningResult
from labrf.tuning.pi_network import PiNetwork


@dataclass(frozen=True)
class TuningSummary:
    """`worst_db` is measured. The gains are the fitted model's, and `values` nominal, in SI."""

    frequency_hz: float
    target_db: float
    reached: bool
    sweeps: int
    worst_db: float
    min_gain_db: float
    max_gain_db: float
    history_db: list[float]
    gain_history_db: list[float]
    settings: dict[str, int]
    values: dict[str, float]
    top_settings: dict[str, int]
    saturated: list[str]

    @property
    def sweeps_to_target(self) -> int | None:
        met = (count for count, db in enumerate(self.history_db, 1) if db <= self.target_db)
        return next(met, None)


def summarize(result: TuningResult, tuner: PiNetwork) -> TuningSummary:
    settings = {part.name: int(result.settings[part.name]) for part in tuner.capacitors}
    return TuningSummary(
        frequency_hz=result.frequency_hz,
        target_db=result.target_db,
        reached=bool(result.reached),
        sweeps=len(result.sweeps),
        worst_db=result.worst_db,
        min_gain_db=result.min_gain_db,
        max_gain_db=result.max_gain_db,
        history_db=list(result.history_db),
        gain_history_db=[sweep.min_gain_db for sweep in result.sweeps],
        settings=settings,
        values={p.name: float(p.capacitance_f(settings[p.name])) for p in tuner.capacitors},
        top_settings={part.name: 2**part.bits - 1 for part in tuner.capacitors},
        saturated=list(result.saturated),
    )
