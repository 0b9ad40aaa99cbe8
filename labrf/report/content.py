"""What a run's report holds, and the sentences and figures that sum it up."""

from dataclasses import dataclass

import numpy as np
import skrf

from labrf.analysis.antenna_limit import AntennaLimit
from labrf.analysis.feed import GainComparison, GainCurves
from labrf.calibration.verification import Verification
from labrf.correction.storage import describe
from labrf.network.arrays import amplitude_db, power_db, worst_reflection
from labrf.network.sampling import nearest_points
from labrf.network.units import counted, format_frequency
from labrf.report import tuning_text
from labrf.tuning.summary import TrackingLog, TuningSummary

# Of a long tracking's many tunings, the report shows the first and the latest.
_MOST_TUNINGS = 6
_GAIN_ROWS = [
    ("Least transducer gain", "transducer", "min"),
    ("Greatest transducer gain", "transducer", "max"),
    ("Least insertion gain", "insertion", "min"),
    ("Greatest insertion gain", "insertion", "max"),
]


@dataclass(frozen=True, eq=False)
class MeasuredStages:
    name: str
    through_tuner: bool
    file: str
    raw: skrf.Network | None
    corrected: skrf.Network
    deembedded: skrf.Network | None

    @property
    def final(self) -> skrf.Network:
        return self.corrected if self.deembedded is None else self.deembedded


@dataclass(frozen=True)
class BeforeAndAfter:
    """Rows of (quantity, dB before, dB after) at one frequency; NaN where undefined."""

    antenna: str
    tuned: str
    frequency_hz: float
    rows: list[tuple[str, float, float]]


@dataclass(frozen=True, eq=False)
class RunContent:
    title: str
    passed: bool
    error: str | None
    simulated: bool
    measurements: list[MeasuredStages]
    tunings: list[TuningSummary]
    trackings: list[TrackingLog]
    gains: list[GainComparison]
    details: dict[str, str]
    verifications: list[Verification]
    limits: list[AntennaLimit]

    @property
    def verdict(self) -> str:
        return "STOPPED" if self.error else "PASS" if self.passed else "FAIL"

    @property
    def shown_tunings(self) -> list[TuningSummary]:
        if not self.trackings:
            return self.tunings
        return self.tunings[:1] + self.tunings[1:][1 - _MOST_TUNINGS :]

    def findings(self) -> list[str]:
        """The reasons for the verdict."""
        found = [self.error] if self.error else []
        found += [describe(check) for check in self.verifications if not check.passed]
        found += [tuning_text.outcome(tuning) for tuning in self.shown_tunings]
        found += [tuning_text.tracked(log) for log in self.trackings]
        return found or [
            f"Took {counted(len(self.measurements), 'measurement')}; no target was set."
        ]

    def caveats(self) -> list[str]:
        notes = list(
            dict.fromkeys(n for tuning in self.shown_tunings for n in tuning_text.caveats(tuning))
        )
        for gains in self.gains:
            if undefined := int(np.isnan(gains.before["transducer"]["forward"]["min"]).sum()):
                notes.append(
                    f"At {undefined} of {len(gains.frequency_hz)} points '{gains.antenna}' "
                    "reflects all that it is given, or more, so no gain is defined there."
                )
        for table in self.comparisons():
            _, before, after = table.rows[1]
            if after < before - 0.05:
                notes.append(
                    f"At {format_frequency(table.frequency_hz)} the tuner loses more than it wins: "
                    f"the least transducer gain falls from {before:.2f} to {after:.2f} dB."
                )
        return notes

    def comparisons(self) -> list[BeforeAndAfter]:
        networks = {measured.name: measured.final for measured in self.measurements}
        tables = []
        for gains in self.gains:
            if gains.at_hz is None or gains.after is None or gains.tuned is None:
                continue
            point = int(nearest_points(gains.frequency_hz, gains.at_hz)[0])
            before, after = (
                _column(networks[name], curves, point)
                for name, curves in ((gains.antenna, gains.before), (gains.tuned, gains.after))
            )
            labels = ["Worst reflection", *(label for label, _, _ in _GAIN_ROWS)]
            rows = list(zip(labels, before, after, strict=True))
            tables.append(BeforeAndAfter(gains.antenna, gains.tuned, gains.at_hz, rows))
        return tables


def format_db(value: float) -> str:
    return f"{value:z.2f} dB" if np.isfinite(value) else "undefined"


def _column(network: skrf.Network, curves: GainCurves, point: int) -> list[float]:
    gains = [curves[kind]["forward"][extreme][point] for _, kind, extreme in _GAIN_ROWS]
    return [float(amplitude_db(worst_reflection(network.s[point]))), *power_db(gains).tolist()]
