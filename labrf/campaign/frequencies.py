"""The frequencies that a campaign sweeps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from labrf.campaign.plan import Plan, TuneStep
from labrf.errors import InputError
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
                require_within(planned, step.action.at, "the campaign's sweep")
                if step.action.at == 0:
                    raise InputError("nothing can be tuned at 0 Hz; choose a higher frequency")
                if not on_grid(swept, step.action.at):
                    swept = np.union1d(swept, [step.action.at])
        return cls(planned, swept)

    def point(self, frequency_hz: float) -> FloatArray:
        """The swept point that stands for a tuning frequency, as a grid of one."""
        return self.swept_hz[nearest_points(self.swept_hz, frequency_hz)]

    def extra(self, measured_hz: FloatArray) -> list[float]:
        """The points of a full sweep, as the analyzer rounded them, that are not the plan's."""
        return measured_hz[~np.isin(self.swept_hz, self.planned_hz)].tolist()
