"""The shipped demonstration campaign, with the user's choices put into it."""

from os import PathLike
from pathlib import Path
from typing import Any

from labrf.bench.tuner_config import TunerNetworkConfig
from labrf.campaign.plan import Plan
from labrf.campaign.run import Run
from labrf.campaign.runner import OnProgress, run_plan
from labrf.errors import InputError
from labrf.files.config import read_config
from labrf.files.reader import read_network
from labrf.network.sampling import require_within
from labrf.tuning.sizing import size_tuner

MAX_PORTS = 4


def shipped_configs() -> Path:
    """`configs/`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def run_demo(
    folder: str | PathLike[str] | None = None,
    *,
    antenna: str | PathLike[str] | None = None,
    at_hz: float | None = None,
    vna: str | None = None,
    seed: int | None = None,
    on_progress: OnProgress | None = None,
) -> Run:
    """Calibrate, measure, tune and report on a simulated bench.

    `antenna` is a network file to put there in place of the ring of dipoles. It is measured at
    its own frequencies, and tuned at `at_hz` by a tuner sized for it.
    """
    plan = read_config(shipped_configs() / "campaigns" / "demo.yaml", Plan).model_dump()
    if antenna is not None:
        if at_hz is None:
            raise InputError("an antenna file needs the frequency to tune it at; add --at FREQ")
        _put_on_bench(plan, Path(antenna), at_hz)
    for step in plan["steps"]:
        if step["tune"] is not None and at_hz is not None:
            step["tune"]["at"] = at_hz
    if vna is not None:
        plan["bench"]["vna"]["family"] = vna
    if seed is not None:
        if seed < 0:
            raise InputError(f"the seed must be zero or more, not {seed}")
        plan["bench"]["simulation"]["seed"] = seed
    return run_plan(Plan.model_validate(plan), folder, None, on_progress)


def _put_on_bench(plan: dict[str, Any], file: Path, at_hz: float) -> None:
    antenna = read_network(file)
    if antenna.nports > MAX_PORTS:
        raise InputError(
            f"{file} has {antenna.nports} ports, and the demo's analyzer has {MAX_PORTS}; "
            f"give an antenna of 1 to {MAX_PORTS} ports"
        )
    require_within(antenna.f, at_hz, f"the sweep of {file}")
    tuner = TunerNetworkConfig.describing(size_tuner(antenna, at_hz))
    plan["name"] = file.name[:200]
    plan["sweep"] |= {"span": None, "points": None, "frequencies_of": file.resolve()}
    bench = plan["bench"]
    bench["vna"]["ports"] = bench["vna"]["ports"][: antenna.nports]
    bench["fixtures"] = bench["fixtures"][: antenna.nports]
    bench["tuner"]["network"] = tuner.model_dump()
    bench["simulation"]["antenna"] = str(file.resolve())
