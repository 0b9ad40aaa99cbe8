"""A run's results for other programs: CSV and JUnit XML, written a row at a time."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from labrf.campaign.checks import Check
from labrf.campaign.records import FAILED, Records
from labrf.campaign.run import Run
from labrf.files.atomic import write_atomically
from labrf.files.spreadsheet import csv_chunks
from labrf.report.check_text import describe_check

JUNIT_NAME, RESULTS_NAME, TABLE_NAME = "junit.xml", "results.csv", "measurements.csv"
_NOT_IN_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_COLUMNS = ("subject", "limit", "passed", "value", "bound", "margin", "unit", "frequency_hz")


def write_tables(run: Run) -> None:
    records = Records(run.folder)
    checks = ([getattr(check, column) for column in _COLUMNS] for check in records.checks())
    write_atomically(run.folder / RESULTS_NAME, csv_chunks(chain([_COLUMNS], checks)))
    columns = list(dict.fromkeys(key for row in records.table_rows() for key in row)) or ["name"]
    rows = ([row.get(column) for column in columns] for row in records.table_rows())
    write_atomically(run.folder / TABLE_NAME, csv_chunks(chain([columns], rows)))


def write_junit(run: Run, path: Path) -> Path:
    return write_atomically(path, (line.encode() for line in _junit_lines(run)))


def _junit_lines(run: Run) -> Iterator[str]:
    """A case for each check, and one for the run's reaching its end."""
    records = Records(run.folder)
    facts = run.facts
    ((count, failures),) = records.rows(f"SELECT count(*), ifnull(sum({FAILED}), 0) FROM checks")
    is_whole, name = facts["status"] == "complete", facts["plan"]["name"]
    totals = _attributes(name=name, tests=count + 1, failures=failures, errors=int(not is_whole))
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites {totals}>\n'
    yield f"<testsuite {totals} {_attributes(timestamp=facts['started_at'][:19])}>\n"
    # No more than were counted, if the run is still going.
    yield from _cases(islice(records.checks(), count))
    stop = (
        "" if is_whole else f"<error {_attributes(message=facts.get('error') or 'Not finished.')}/>"
    )
    yield f"<testcase {_attributes(classname=name, name='reaches its end')}>{stop}</testcase>\n"
    yield "</testsuite>\n</testsuites>\n"


def _cases(checks: Iterable[Check]) -> Iterator[str]:
    for check in checks:
        figures = "".join(
            f"<property {_attributes(name=key, value=getattr(check, key))}/>"
            for key in _COLUMNS[3:]
        )
        failure = "" if check.passed else f"<failure {_attributes(message=describe_check(check))}/>"
        yield (
            f"<testcase {_attributes(classname=check.subject, name=check.limit)}>"
            f"<properties>{figures}</properties>{failure}</testcase>\n"
        )


def _attributes(**values: Any) -> str:
    texts = {key: _NOT_IN_XML.sub("?", str(value)) for key, value in values.items()}
    return " ".join(f"{key}={quoteattr(text)}" for key, text in texts.items())
