"""A sized tuner as a tuner file, and its table of settings as CSV and as plain values."""

import csv
import io
from typing import Any

import numpy as np

from labrf.files.spreadsheet import as_text
from labrf.network.arrays import IntArray, power_db
from labrf.network.units import format_quantity
from labrf.tuning.parts import Part, Selector, Varactor
from labrf.tuning.pi_network import PiNetwork
from labrf.tuning.settings_table import Performance, SettingsTable
from labrf.tuning.sizing import DIGITS

HELD_LEVEL_DB = -10.0


def tuner_yaml(network: PiNetwork, purpose: str) -> str:
    """For a network whose capacitors differ only in their ranges. `purpose` is a comment."""

    def listed(values: Any, unit: str) -> str:
        return f"[{', '.join(format_quantity(value, unit, DIGITS) for value in values)}]"

    first = network.capacitors[0]
    lines = [
        "# " + "".join(letter if letter.isprintable() else " " for letter in purpose),
        "# A is the antenna's side and U the radio's. A1 goes to ground, A1_2 between two ports.",
        "topology: multidimensional-pi",
        "",
        "windings:",
        f"  q: {network.winding_q:.12g}",
        "  inductance:",
        *(f"    - {listed(row, 'H')}" for row in network.inductance_h),
        "",
        "capacitors:",
        f"  bits: {first.bits}",
        f"  q: {first.q:.12g}",
        "  ranges:",
        *(
            f"    {part.name}: {listed((part.min_f, part.max_f), 'F')}"
            for part in network.capacitors
        ),
    ]
    return "\n".join(lines) + "\n"


def table_csv(table: SettingsTable) -> str:
    columns: dict[str, Any] = {"f_hz": table.frequency_hz, "covered": table.covered.astype(int)}
    for part, codes in part_columns(table):
        name = as_text(part.name)
        columns[f"{name}_{'v' if isinstance(part, Varactor) else 'code'}"] = _settings(part, codes)
        if not isinstance(part, Selector):
            columns[f"{name}_value_{unit_of(part).lower()}"] = part.nominal(codes)
    for label, found in (("tuned", table.tuned), ("bare", table.bare)):
        columns[f"{label}_worst_db"] = found.worst_db
        for kind, ways in found.gains.items():
            for way, curves in ways.items():
                columns |= {f"{label}_{kind}_{way}_{c}_db": power_db(v) for c, v in curves.items()}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(f"{value:z.12g}" if np.isfinite(value) else "" for value in row)
    return text.getvalue()


def table_values(table: SettingsTable) -> dict[str, Any]:
    """What `labrf size --json` prints of a table."""
    valued = [(p, codes) for p, codes in part_columns(table) if not isinstance(p, Selector)]
    return {
        "f_hz": table.frequency_hz,
        "goal": "gain" if table.goal.best_gain else "match",
        "target_db": table.goal.target_db,
        "reached": bool(table.covered.all()),
        "covered_share": table.covered_share,
        "covered": table.covered,
        "with_errors": {"trials": len(table.with_errors), "reached": table.with_errors.sum()},
        "missed_hz": table.missed_hz,
        "out_of_range": [
            {"part": name, "end": end, "f_hz": f_hz}
            for (name, end), f_hz in table.out_of_range().items()
        ],
        "settings": {part.name: _settings(part, codes) for part, codes in part_columns(table)},
        "values": {part.name: part.nominal(codes) for part, codes in valued},
        "units": {part.name: unit_of(part) for part, _ in valued},
        "bare": _curves(table.bare),
        "tuned": _curves(table.tuned),
        "held": _curves(table.held)
        | {
            "f_hz": table.held.frequency_hz,
            "at_hz": table.held_hz,
            "level_db": HELD_LEVEL_DB,
            "band_hz": table.held_band_hz(HELD_LEVEL_DB),
        },
    }


def part_columns(table: SettingsTable) -> list[tuple[Part, IntArray]]:
    return list(zip(table.netlist.controls.parts, table.codes.T, strict=True))


def unit_of(part: Part) -> str:
    return "H" if part.inductive else "F"


def _settings(part: Part, codes: IntArray) -> list[float]:
    return [part.setting(code) for code in codes]


def _curves(found: Performance) -> dict[str, Any]:
    return {"worst_db": found.worst_db, **found.gains}
