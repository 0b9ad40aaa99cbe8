"""Field types that the configuration files share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from labrf.errors import InputError
from labrf.files.config import read_config
from labrf.files.shipped import shipped
from labrf.files.text import user_path
from labrf.network.units import parse_band, parse_duration, parse_frequency, parse_quantity


class Config(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: parse_quantity(value, unit))


def _band(value: Any) -> tuple[float, float]:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return parse_band(f"{value[0]}:{value[1]}" if is_pair else str(value))


def _bands(value: Any) -> Any:
    """One band, as text or as its two edges, or a list of such."""
    given = as_list(value)
    are_edges = all(not isinstance(item, list | tuple) and ":" not in str(item) for item in given)
    return [given] if len(given) == 2 and are_edges else given


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}")
    return value


def beside_config(path: str | Path, info: ValidationInfo) -> Path:
    """A path as the file that names it means it: relative to that file, with either slash."""
    folder = Path((info.context or {}).get("folder", "."))
    return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()


def file_or_shipped(name: str, kind: str, path: Path | None = None) -> Path:
    """The file at `path`, by default `name`; or else the one of that name in `configs/<kind>`."""
    path = path or user_path(name)
    if path.is_file() or path.suffix:
        return path
    known = shipped(kind)
    if name.lower() not in known:
        raise InputError(
            f"{name!r} is neither a file nor one of labrf's {kind}: {', '.join(known)}"
        )
    return known[name.lower()]


def or_file(model: type[BaseModel], kind: str | None = None) -> BeforeValidator:
    """Lets a section be written in place, as a YAML file's path, or as a shipped file's name."""

    def load(value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        path = beside_config(value, info)
        return read_config(file_or_shipped(value, kind, path) if kind else path, model)

    return BeforeValidator(load)


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def distinct(what: str) -> Callable[[tuple[Any, ...]], tuple[Any, ...]]:
    def check(values: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(set(values)) < len(values):
            raise InputError(f"list each {what} only once")
        return values

    return check


Number = Annotated[float, _in_unit("")]
Positive = Annotated[Number, Field(gt=0)]
Decibels = Annotated[float, _in_unit("dB")]
Dbm = Annotated[float, _in_unit("dBm")]
Ohms = Annotated[float, _in_unit("ohm"), Field(gt=0)]
Farads = Annotated[float, _in_unit("F")]
Henries = Annotated[float, _in_unit("H")]
Seconds = Annotated[float, BeforeValidator(parse_duration), Field(ge=0)]
Frequency = Annotated[float, BeforeValidator(parse_frequency)]
Band = Annotated[tuple[float, float], BeforeValidator(_band)]
Natural = Annotated[int, BeforeValidator(_not_a_boolean), Field(ge=0)]
Count = Annotated[Natural, Field(ge=1)]
DataFile = Annotated[Path, AfterValidator(beside_config)]
Metres = Annotated[float, _in_unit("m")]
PortList = Annotated[
    tuple[Count, ...],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=256),
    AfterValidator(distinct("port")),
]
Bands = Annotated[tuple[Band, ...], BeforeValidator(_bands)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Note = Annotated[str, Field(max_length=10_000)]
