"""The frequencies that a campaign sweeps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from labrf.campaign.plan import Plan, TuneStep
from labrf.network.arrays import FloatArray
from labrf.network.sampling import nearest_points, on_grid, require_within


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The plan's grid and, between its points, every frequency that a step tunes at.

    All of them are calibrated and measured, since a sharp match does not survive interpolation.
    """

    planned_hz: FloatArray
    swept_hz: FloatArray

    @classmethod
    def of(cls, plan: Plan) -> Self:
        planned = swept = plan.sweep.frequency_hz()
        for step in plan.steps:
            if isinstance(step.action, TuneStep):
                wanted = step.action.frequency_hz
                require_within(planned, wanted, "the campaign's sweep")
                swept = np.union1d(swept, [at for at in wanted if not on_grid(swept, at)])
        return cls(planned, swept)

    def points(self, frequency_hz: FloatArray) -> FloatArray:
        """The swept points that stand for these tuning frequencies."""
        return self.swept_hz[nearest_points(self.swept_hz, frequency_hz)]

    def extra(self, measured_hz: FloatArray) -> list[float]:
        """The points of a full sweep, as the analyzer rounded them, that are not the plan's."""
        return measured_hz[~np.isin(self.swept_hz, self.planned_hz)].tolist()
