"""`labrf run`: a campaign file, from calibration to report."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labrf.cli import options
from labrf.cli.exits import ExitCode
from labrf.cli.output import print_json, print_table, say
from labrf.cli.overview_output import limit_json
from labrf.cli.terminal import Terminal
from labrf.network.units import format_frequency

if TYPE_CHECKING:
    from labrf.campaign.run import Run
    from labrf.tuning.summary import TuningSummary


def run(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN.yaml", help="The campaign file.")],
    output: options.RunFolder = None,
    as_json: options.Json = False,
) -> None:
    """Run a campaign file, store it and write a report."""
    with Terminal().shown() as terminal:
        from labrf.campaign.runner import run_campaign

        result = run_campaign(campaign, output, ask=terminal.ask, on_progress=terminal.show)
    conclude(result, as_json)


def conclude(result: "Run", as_json: bool) -> None:
    """Print a finished run, and exit by its verdict."""
    if as_json:
        print_json(
            {
                "passed": result.passed,
                "folder": result.folder,
                "report": result.report,
                "measurements": [{"name": m.name, "file": m.file} for m in result.measurements],
                "tunings": [tuning_json(tuning) for tuning in result.tunings],
                "trackings": result.trackings,
                "limits": [
                    {"antenna": entry.antenna, "refusal": entry.refusal}
                    | limit_json(entry.limit, entry.widest, entry.widths)
                    for entry in result.limits
                ],
                "gains": [
                    {key.replace("frequency_hz", "f_hz"): v for key, v in asdict(gains).items()}
                    for gains in result.gains
                ],
            }
        )
    else:
        show_run(result)
    if not result.passed:
        raise typer.Exit(ExitCode.TARGET_MISSED)


def tuning_json(tuning: "TuningSummary") -> dict[str, Any]:
    receive = {"rx_min_gain_db": tuning.min_gain_db, "rx_max_gain_db": tuning.max_gain_db}
    return asdict(tuning) | receive


def show_run(result: "Run") -> None:
    from labrf.campaign.reporting import report_content
    from labrf.report.content import format_db
    from labrf.report.overview_text import stored_limit
    from labrf.report.tuning_text import setting_rows

    content = report_content(result)
    say(f"{content.verdict}  {content.title}", style=f"bold {'green' if content.passed else 'red'}")
    for finding in content.findings():
        say(finding)
    for caveat in content.caveats():
        say(caveat, style="yellow")
    if content.tunings and not content.gains:
        say()
        print_table(["Part", "Setting", "Nominal"], setting_rows(content.tunings[-1]))
    for table in content.comparisons():
        say()
        print_table(
            [f"At {format_frequency(table.frequency_hz)}", "No tuner", "Tuned"],
            [[label, format_db(before), format_db(after)] for label, before, after in table.rows],
        )
    for limit in content.limits:
        say("\n" + "\n".join(stored_limit(limit)))
    say(f"\nReport: {result.report}")
