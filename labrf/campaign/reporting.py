"""Hands a stored run to the report."""

from labrf.campaign.run import Measurement, Run
from labrf.files.atomic import write_atomically
from labrf.report.content import MeasuredStages, RunContent
from labrf.report.page import render_run


def report_content(run: Run) -> RunContent:
    facts = run.facts
    return RunContent(
        title=facts["plan"]["name"],
        passed=run.passed,
        error=facts.get("error"),
        simulated=facts["plan"]["bench"]["simulation"] is not None,
        measurements=[_stages(run, measurement) for measurement in run.measurements],
        tunings=run.tunings,
        trackings=run.trackings,
        gains=run.gains,
        verifications=[check for made in run.calibrations for check in made.verifications],
        limits=run.limits,
        details={
            "Started": facts["started_at"][:19].replace("T", " ") + facts["started_at"][-6:],
            "Analyzer": facts["instruments"]["vna"],
            "Tuner": facts["instruments"].get("tuner", "none"),
            "Calibration kit": facts["plan"]["bench"]["kit"]["name"],
            "labrf": facts["labrf_version"],
        },
    )


def write_report(run: Run) -> None:
    write_atomically(run.report, render_run(report_content(run)).encode())


def _stages(run: Run, measurement: Measurement) -> MeasuredStages:
    name, has_fixtures = measurement.name, measurement.via == "fixtures"
    sweeps = run.raw_sweeps(name)
    return MeasuredStages(
        name=name,
        through_tuner=measurement.via == "tuner",
        file=measurement.file.relative_to(run.folder).as_posix(),
        raw=sweeps[0].network if len(sweeps) == 1 else None,
        corrected=run.network(name, "corrected", all_points=True),
        deembedded=run.network(name, all_points=True) if has_fixtures else None,
    )
