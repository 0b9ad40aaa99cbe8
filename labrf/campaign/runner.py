"""Runs a campaign from its first check to its report."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path

from labrf.bench.operator import Ask
from labrf.bench.session import Bench, open_bench
from labrf.bench.simulation import require_antenna_covers
from labrf.campaign.frequencies import Frequencies
from labrf.campaign.plan import Plan
from labrf.campaign.recorder import Recorder, file_stem, new_run, now, require_no_run
from labrf.campaign.reporting import write_report
from labrf.campaign.run import Run
from labrf.campaign.steps import Steps
from labrf.files.config import read_config

RUNS_FOLDER = "labrf-runs"


@dataclass(frozen=True)
class Progress:
    """`done` of `total` stages are finished; `activity` is under way, with live `details`."""

    done: int
    total: int
    activity: str
    details: str = ""


OnProgress = Callable[[Progress], None]


def run_campaign(
    campaign: str | PathLike[str],
    folder: str | PathLike[str] | None = None,
    *,
    ask: Ask | None = None,
    on_progress: OnProgress | None = None,
) -> Run:
    """Run a campaign file and store it in `folder`, by default a new one under `labrf-runs`.

    On a real bench `ask` is called with each instruction to the operator, and returns when it has
    been carried out: `ask=input` will do. A missed target is no error: see `Run.passed`.
    """
    return run_plan(read_config(Path(campaign), Plan), folder, ask, on_progress)


def run_plan(
    plan: Plan, folder: str | PathLike[str] | None, ask: Ask | None, on_progress: OnProgress | None
) -> Run:
    def tell(step: int, activity: str, details: str = "") -> None:
        if on_progress is not None:
            on_progress(Progress(step + 1, len(plan.steps) + 2, activity, details))

    run = Run(_fresh_folder(plan.name) if folder is None else Path(folder).resolve())
    require_no_run(run.folder)
    frequencies = Frequencies.of(plan)
    fixtures = [
        fixture.network(frequencies.swept_hz) for fixture in plan.bench.fixture_of_each_port
    ]
    require_antenna_covers(plan.bench, frequencies.swept_hz)
    tell(-1, "Opening the instruments")
    with ExitStack() as instruments:
        bench = instruments.enter_context(open_bench(plan.bench, ask))
        bench.analyzer.check(plan.sweep.at(frequencies.swept_hz, plan.bench.vna.ports))
        # Only now, so that a bench which is not ready leaves no folder in the way of the next try.
        with new_run(run.folder) as recorder:
            recorder.set_facts(plan=plan.model_dump(mode="json"), instruments=_identities(bench))
            recorder.add_fixtures(dict(enumerate(fixtures, 1)))
            steps = Steps(plan, frequencies, bench, recorder, tell)
            try:
                with instruments.pop_all():
                    for step in range(len(plan.steps)):
                        steps.take(step)
            except BaseException as error:
                _record_stop(recorder, run, error)
                raise
            recorder.set_facts(status="complete", finished_at=now())
    tell(len(plan.steps), "Writing the report")
    write_report(run)
    return run


def _identities(bench: Bench) -> dict[str, str]:
    instruments = {"vna": bench.analyzer, "tuner": bench.tuner, "switch": bench.switch}
    return {role: found.identity for role, found in instruments.items() if found is not None}


def _record_stop(recorder: Recorder, run: Run, error: BaseException) -> None:
    interrupted = isinstance(error, KeyboardInterrupt)
    cause = "\n".join([str(error) or "Interrupted.", *getattr(error, "__notes__", [])])
    error.add_note(f"What was measured so far is stored in {run.folder}")
    with suppress(Exception):  # A second failure, on a full disk say, must not hide the first.
        status = "interrupted" if interrupted else "failed"
        recorder.set_facts(status=status, error=cause, finished_at=now())
        write_report(run)


def _fresh_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{file_stem(name).lower()}"
    folder, copy = Path(RUNS_FOLDER, stem), 1
    while folder.exists():
        copy += 1
        folder = folder.with_name(f"{stem}-{copy}")
    return folder.resolve()
