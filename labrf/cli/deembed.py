"""`labrf deembed`: take fixtures, lines or pads off a corrected measurement."""

import warnings
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from labrf.cli import options
from labrf.cli.output import print_json, say
from labrf.errors import InputError, LabrfWarning
from labrf.network.units import format_quantity, parse_frequency, parse_quantity

if TYPE_CHECKING:
    import skrf

    from labrf.calibration.deembedding.port_extension import PortExtension

# A longer delay is a number typed without its prefix.
_LONGEST_DELAY_S = 1e-3


@dataclass(frozen=True)
class _Outcome:
    device: "skrf.Network"
    method: str
    removed: list[str]  # in words
    found: dict[str, Any] = field(default_factory=dict)


def _file(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="F", help=text)


def deembed(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The device in its fixtures.")],
    output: options.OutputFile,
    left: Annotated[Path | None, _file("A fixture with port 2 towards the device.")] = None,
    right: Annotated[Path | None, _file("A fixture with port 1 towards the device.")] = None,
    fixture: Annotated[
        list[str] | None,
        typer.Option(metavar="PORT=F", help="A fixture with port 2 towards the device. Repeats."),
    ] = None,
    two_x_thru: Annotated[Path | None, _file("Both fixtures back to back.", "--2xthru")] = None,
    impedance_correction: Annotated[
        bool, typer.Option("--impedance-correction", help="Fit the 2x-thru's halves to FILE.")
    ] = False,
    save_left: Annotated[Path | None, _file("Write the 2x-thru's left half here.")] = None,
    save_right: Annotated[Path | None, _file("Write the 2x-thru's right half here.")] = None,
    open_dummy: Annotated[Path | None, _file("The pads, with no device.", "--open")] = None,
    short_dummy: Annotated[Path | None, _file("The pads and leads, shorted.", "--short")] = None,
    delay: Annotated[
        list[str] | None,
        typer.Option(metavar="[PORT=]TIME", help="Extend by this delay, one way. Repeats."),
    ] = None,
    loss: Annotated[
        list[str] | None,
        typer.Option(metavar="[PORT=]DB[@FREQ]", help="Loss one way, at 1 GHz unless said."),
    ] = None,
    extend_open: Annotated[Path | None, _file("Extend by the lines of this open fixture.")] = None,
    extend_short: Annotated[Path | None, _file("Likewise, from the shorted fixture.")] = None,
    extend_auto: Annotated[
        bool, typer.Option("--extend-auto", help="Likewise, from FILE's own reflections.")
    ] = False,
    ports: Annotated[
        str | None, typer.Option(metavar="1,2", help="The ports that --extend-... moves.")
    ] = None,
    delay_estimate: Annotated[
        str | None, typer.Option(metavar="TIME", help="Guides --extend-... on a coarse sweep.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Remove fixtures, lines or pads from a measurement."""
    from labrf.files.reader import read_network
    from labrf.files.writer import require_destination, write_network
    from labrf.network.passivity import warn_if_active

    automatic = extend_open or extend_short or extend_auto
    _require_one_method(
        {"--left": left, "--right": right},
        {"--fixture": fixture},
        {"--2xthru": two_x_thru},
        {"--open": open_dummy, "--short": short_dummy},
        {"--delay": delay, "--loss": loss},
        {"--extend-open": extend_open},
        {"--extend-short": extend_short},
        {"--extend-auto": extend_auto},
    )
    if (impedance_correction or save_left or save_right) and not two_x_thru:
        raise InputError("--impedance-correction, --save-left and --save-right need --2xthru")
    if (ports is not None or delay_estimate is not None) and not automatic:
        raise InputError(
            "--ports and --delay-estimate need --extend-open, --extend-short or --extend-auto"
        )
    written = [path.resolve() for path in (output, save_left, save_right) if path]
    if len(set(written)) < len(written):
        raise InputError("-o, --save-left and --save-right name the same file; give each its own")
    measured = read_network(file)
    require_destination(output, measured.nports)

    if two_x_thru:
        outcome = _by_2x_thru(measured, two_x_thru, impedance_correction, save_left, save_right)
    elif open_dummy or short_dummy:
        outcome = _by_dummies(measured, open_dummy, short_dummy)
    elif automatic:
        lines = _found_lines(measured, extend_open, extend_short, ports, delay_estimate)
        outcome = _by_extension(measured, lines)
    elif delay or loss:
        outcome = _by_extension(measured, _given_lines(delay or [], loss or [], measured.nports))
    else:
        outcome = _by_fixtures(measured, left, right, fixture or [])

    device = outcome.device
    warn_if_active(device, "too much was removed, or a fixture is the wrong way round")
    if measured.noisy:
        warnings.warn("noise data is not de-embedded, and is left out", LabrfWarning, stacklevel=1)
    note = f"De-embedded by labrf, which removed {'; '.join(outcome.removed)}"
    device.comments = "\n".join(filter(None, [measured.comments, note]))
    path = write_network(device, output)
    if as_json:
        print_json({"file": path, "method": outcome.method} | outcome.found)
    else:
        say("\n".join([*(f"Removed {part}" for part in outcome.removed), f"Wrote {path}"]))


def _require_one_method(*methods: dict[str, object]) -> None:
    used = [flags[0] for method in methods if (flags := [f for f in method if method[f]])]
    if len(used) > 1:
        raise InputError(
            f"{' and '.join(used)} are different methods; give one, and run the command again "
            "on its result for the next"
        )
    if not used:
        flags = ", ".join(flag for method in methods for flag in method)
        raise InputError(f"say what to remove, with one of {flags}")


def _read(path: Path | None) -> "skrf.Network | None":
    from labrf.files.reader import read_network

    return None if path is None else read_network(path)


def _by_port(entries: list[str], flag: str, every_port: int = 0) -> dict[int, str]:
    """`PORT=VALUE` entries. A bare value stands for `every_port` ports, if there are any."""
    values: dict[int, str] = {}
    for entry in entries:
        port, equals, value = entry.partition("=")
        if not equals and every_port:
            new = dict.fromkeys(range(1, every_port + 1), entry)
        elif port.strip().isdecimal() and len(port) < 10 and value:
            new = {int(port): value}
        else:
            raise InputError(f"{flag} {entry!r} does not name a port; write PORT=..., as in 1=...")
        if twice := values.keys() & new.keys():
            raise InputError(f"{flag} is given twice for port {min(twice)}; give it once")
        values |= new
    return values


def _by_fixtures(
    measured: "skrf.Network", left: Path | None, right: Path | None, entries: list[str]
) -> _Outcome:
    from labrf.calibration import fixtures

    if entries:
        paths = {port: Path(name) for port, name in _by_port(entries, "--fixture").items()}
        device = fixtures.deembed(measured, {port: _read(path) for port, path in paths.items()})
        removed = [f"{path.name} from port {port}" for port, path in paths.items()]
    else:
        device = fixtures.deembed_sides(measured, _read(left), _read(right))
        sides = {"left": left, "right": right}
        removed = [f"{path.name} from the {side}" for side, path in sides.items() if path]
    return _Outcome(device, "fixtures", removed)


def _by_dummies(measured: "skrf.Network", opened: Path | None, shorted: Path | None) -> _Outcome:
    from labrf.calibration.deembedding.open_short import deembed_open_short

    device = deembed_open_short(measured, _read(opened), _read(shorted))
    parts = {"shunt pads": opened, "series leads": shorted}
    removed = [f"the {part} of {path.name}" for part, path in parts.items() if path]
    return _Outcome(device, "open-short", removed)


def _by_2x_thru(
    measured: "skrf.Network",
    path: Path,
    corrected: bool,
    save_left: Path | None,
    save_right: Path | None,
) -> _Outcome:
    from labrf.calibration.deembedding.two_x_thru import split_2x_thru
    from labrf.calibration.fixtures import deembed_sides
    from labrf.files.writer import require_destination, write_network
    from labrf.network.sampling import require_within

    if measured.nports != 2:
        raise InputError(f"{measured.name} is a {measured.nports}-port; --2xthru needs a two-port")
    for target in filter(None, (save_left, save_right)):
        require_destination(target, 2)
    whole: skrf.Network = _read(path)
    require_within(whole.f, measured.f, f"the 2x-thru ({path.name})")
    pair = split_2x_thru(whole, correct_impedance_for=measured if corrected else None)
    device = deembed_sides(measured, pair.left, pair.right)
    source = f"the 2x-thru {path.name}, {'with' if corrected else 'without'} impedance correction"
    found: dict[str, Any] = {"delay_s": pair.delay_s, "impedance_ohm": pair.impedance_ohm}
    for side, half, saved in (("left", pair.left, save_left), ("right", pair.right, save_right)):
        if saved:
            found[side] = write_network(half, saved, comments=[f"The {side} half of {source}"])
    size = f"{format_quantity(pair.delay_s, 's')} each, {pair.impedance_ohm:.1f} ohm at the middle"
    return _Outcome(device, "2x-thru", [f"the halves of {source} ({size})"], found)


def _seconds(text: str) -> float:
    delay_s = parse_quantity(text, "s")
    if abs(delay_s) > _LONGEST_DELAY_S:
        raise InputError(f"a delay of {text!r} is over 1 ms; give its unit, as in 120ps")
    return delay_s


def _loss_db_at_1ghz(text: str) -> float:
    value, at, frequency = text.partition("@")
    loss_db, frequency_hz = parse_quantity(value, "dB"), parse_frequency(frequency) if at else 1e9
    if loss_db < 0 or frequency_hz == 0:
        raise InputError(f"--loss {text!r} is not a positive loss above DC, such as 0.3dB@2GHz")
    return float(loss_db * (1e9 / frequency_hz) ** 0.5)


def _given_lines(delay: list[str], loss: list[str], ports: int) -> dict[int, "PortExtension"]:
    from labrf.calibration.deembedding.port_extension import PortExtension

    delays, losses = _by_port(delay, "--delay", ports), _by_port(loss, "--loss", ports)
    return {
        port: PortExtension(
            _seconds(delays.get(port, "0")), _loss_db_at_1ghz(losses.get(port, "0"))
        )
        for port in sorted(delays | losses)
    }


def _found_lines(
    measured: "skrf.Network",
    opened: Path | None,
    shorted: Path | None,
    ports: str | None,
    estimate: str | None,
) -> dict[int, "PortExtension"]:
    from labrf.calibration.deembedding.inputs import working_references
    from labrf.calibration.deembedding.port_extension import find_port_extensions
    from labrf.network.algebra import renormalize, select_ports
    from labrf.network.sampling import require_within

    end: Literal["open", "short"] | None = "open" if opened else "short" if shorted else None
    empty: skrf.Network = measured if end is None else _read(opened or shorted)
    require_within(empty.f, measured.f, f"the sweep of {empty.name}")
    chosen = range(1, measured.nports + 1) if ports is None else options.parse_ports(ports)
    select_ports(measured, chosen)  # refuses a port that is absent, or listed twice
    estimate_s = None if estimate is None else _seconds(estimate)
    z0_ohm = working_references(measured)
    if empty.nports == measured.nports:
        empty = renormalize(empty, z0_ohm)
        return find_port_extensions(empty, end, ports=chosen, estimate_s=estimate_s)
    if empty.nports == len(chosen) == 1:
        empty = renormalize(empty, z0_ohm[chosen[0] - 1])
        return {chosen[0]: find_port_extensions(empty, end, estimate_s=estimate_s)[1]}
    raise InputError(
        f"{empty.name} is a {empty.nports}-port, but {measured.name} is a {measured.nports}-port; "
        "measure the same ports, or give a one-port and name its port with --ports"
    )


def _by_extension(measured: "skrf.Network", lines: dict[int, "PortExtension"]) -> _Outcome:
    from labrf.calibration.deembedding.port_extension import extend_ports

    device = extend_ports(measured, lines)
    removed = [
        f"{format_quantity(line.delay_s, 's', 6)} from port {port}, with "
        f"{line.loss_db(measured.f)[-1]:.3f} dB at {format_quantity(measured.f[-1], 'Hz')}"
        for port, line in lines.items()
    ]
    found = [{"port": port} | asdict(line) for port, line in lines.items()]
    return _Outcome(device, "port-extension", removed, {"extensions": found})
