"""What tuning aims for."""

from dataclasses import dataclass

import numpy as np

from labrf.errors import InputError
from labrf.network.arrays import ComplexArray, FloatArray, amplitude_db, power_db, worst_reflection

# In units of cost: a smaller improvement is not worth a sweep.
WORTHWHILE = 0.5
# So that 0.02 dB of gain is worthwhile.
_COST_PER_GAIN_DB = 25.0
_OFF_TARGET = 1e5


@dataclass(frozen=True)
class Goal:
    """The best match; or with `best_gain`, the best least gain that keeps to `target_db`.

    `loss_weight` makes the best match prefer the less lossy of two that are about as good.
    """

    target_db: float = -20.0
    best_gain: bool = False
    loss_weight: float = 0.0

    def __post_init__(self) -> None:
        if not self.target_db < 0:
            raise InputError(
                f"a reflection in dB is negative; give a target like -20, not {self.target_db}"
            )

    @property
    def limit(self) -> float:
        return float(10 ** (self.target_db / 20))

    def cost(self, s: ComplexArray, gains: FloatArray | None, doubt: float = 0.0) -> FloatArray:
        """Of states (...), from S (..., F, N, N) and the gains (..., F, N), if those are known.

        `doubt` is how far a reflection may be from its prediction.
        """
        worst = worst_reflection(s).max(axis=-1)
        if gains is None or not (self.best_gain or self.loss_weight):
            return amplitude_db(np.hypot(worst, doubt))
        least = np.clip(gains.min(axis=(-2, -1)), 0, 1)
        off_target = _OFF_TARGET + amplitude_db(worst)
        if self.best_gain:
            on_target = -_COST_PER_GAIN_DB * power_db(least)
        else:
            on_target = power_db(worst**2 + doubt**2 + self.loss_weight * (1 - least))
        return np.where(worst + doubt <= self.limit, on_target, off_target)
