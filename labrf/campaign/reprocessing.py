"""Correcting and analysing a stored run again, without its bench."""

import json
from dataclasses import replace
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from labrf.campaign import database as layout
from labrf.campaign import preflight, resuming
from labrf.campaign.desk import Desk
from labrf.campaign.frequencies import Frequencies
from labrf.campaign.plan import Plan
from labrf.campaign.recorder import Recorder, create_run, now, owning, recording, require_no_run
from labrf.campaign.records import Records
from labrf.campaign.reporting import write_outputs
from labrf.campaign.run import Run, open_run
from labrf.campaign.runner import OnProgress, Progress
from labrf.campaign.schedule import Task, tasks
from labrf.campaign.step_config import MeasureStep, TuneStep
from labrf.correction.calibration_set import CalibrationSet
from labrf.errors import InputError
from labrf.files.config import read_config
from labrf.tuning.summary import TuningSummary


def reprocess(
    run: Run | str | PathLike[str],
    folder: str | PathLike[str],
    *,
    calibration: CalibrationSet | None = None,
    campaign: str | PathLike[str] | None = None,
    on_progress: OnProgress | None = None,
) -> Run:
    """A new run in `folder` from the raw sweeps of another, which is left as it is.

    `calibration` replaces every stored one. `campaign` may have other limits, de-embedding and
    analyses, but only measurements that the run holds.
    """
    source, result = (
        open_run(run.folder if isinstance(run, Run) else run),
        Run(Path(folder).resolve()),
    )
    require_no_run(result.folder)
    facts = source.facts
    plan = _stored_plan(source) if campaign is None else read_config(Path(campaign), Plan)
    fixtures = source.fixtures
    if campaign is not None:
        preflight.check_plan(plan, frequencies := Frequencies(plan))
        own = (fixture.network(frequencies.all_hz) for fixture in plan.bench.fixture_of_each_port)
        fixtures = dict(enumerate(own, 1))
    kept = {key: facts[key] for key in ("instruments", "simulated")}
    with owning(result.folder):
        about = resuming.plan_facts(plan) | kept | {"reprocessed_from": source.folder.name}
        create_run(result.folder, fixtures, **about)
        with recording(result.folder) as recorder:
            copier, missing = _Copier(source, plan, recorder, calibration), None
            for recorder.task, task in enumerate(tasks(plan)):
                if on_progress is not None:
                    on_progress(Progress(recorder.task, plan.tasks + 1, "Reprocessing"))
                if missing := copier.take(task):
                    break
                recorder.commit()
            error = missing and f"The stored run holds no {missing}, so this ends there."
            recorder.commit(
                status="failed" if missing else "complete", error=error, finished_at=now()
            )
        write_outputs(result)
    return result


def _stored_plan(run: Run) -> Plan:
    try:
        return Plan.model_validate(run.facts["plan"])
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"the run's plan needs its files ({cause}); give the campaign") from None


class _Copier:
    def __init__(
        self, source: Run, plan: Plan, recorder: Recorder, calibration: CalibrationSet | None
    ) -> None:
        self._source, self._recorder, self._given = source, recorder, calibration
        self._records = Records(source.folder)
        self._desk = Desk(plan.bench, recorder, lambda _: None)
        self._stored = [] if calibration else source.calibrations
        self._in_force: CalibrationSet | None = None
        rows = self._records.rows(
            "SELECT task, json FROM results WHERE kind = 'tuning sweeps' ORDER BY id"
        )
        self._tunings = iter([(task, json.loads(text)) for task, text in rows])
        if calibration is None:
            # What the run found of its calibrations after they were made still holds.
            own = {(v.error, v.frequency_hz) for made in self._stored for v in made.verifications}
            for check in self._records.checks("subject = 'calibration' AND series = ''"):
                if (check.value, check.frequency_hz) not in own:
                    recorder.add_check(check)

    def take(self, task: Task) -> str | None:
        """Returns what the stored run lacks for this task, if anything."""
        if isinstance(task.action, MeasureStep):
            return self._measurement(task, task.action)
        if isinstance(task.action, TuneStep):
            return self._tuning(task)
        self._desk.take(task)
        return None

    def _measurement(self, task: Task, step: MeasureStep) -> str | None:
        name, source = task.named(step.name), self._source
        query = "SELECT parts, calibration, extra_hz FROM measurements WHERE name = ?"
        if not (found := list(self._records.rows(query, name))):
            return f"measurement {name!r}"
        parts, calibration_row, extra_hz = found[0]
        if (calibration := self._given or self._stored[calibration_row - 1]) is not self._in_force:
            self._desk.adopt(calibration)
            self._in_force = calibration
        rows = [self._sweep(row) for row, _, _ in json.loads(parts)]
        about = self._records.about(name)
        if (task.via == "tuner") != (about.via == "tuner"):
            return f"measurement {name!r} with `via: {task.via}`"
        about = replace(about, via=task.via)
        self._desk.store_measurement(
            step, about, rows, source.raw_sweeps(name), json.loads(extra_hz)
        )
        return None

    def _tuning(self, task: Task) -> str | None:
        """A tuning is history: its figures stay as they were measured."""
        if (stored := next(self._tunings, None)) is None:
            return "further tuning"
        query = "SELECT kind, json FROM results WHERE task = ? AND kind LIKE 't%ing' ORDER BY id"
        results = [(kind, json.loads(text)) for kind, text in self._records.rows(query, stored[0])]
        for kind, result in results:
            self._recorder.add_result(kind, result)
        self._recorder.add_result("tuning sweeps", [self._sweep(row) for row in stored[1]])
        last = [result for kind, result in results if kind == "tuning"][-1]
        self._desk.judge_tuning(task, TuningSummary(**last))
        return None

    def _sweep(self, row: int) -> int:
        query = "SELECT label, raw, settings, tuner_settings, taken_at FROM sweeps WHERE id = ?"
        ((label, raw, settings, tuner, taken_at),) = self._records.rows(query, row)
        sweep = layout.unpack_network(raw), layout.unpack_settings(settings)
        return self._recorder.add_sweep(label, *sweep, tuner and json.loads(tuner), taken_at)
