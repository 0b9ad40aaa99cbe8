"""Field types that the configuration files share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from labrf.errors import InputError
from labrf.files.config import read_config
from labrf.network.units import parse_band, parse_frequency, parse_quantity


class Config(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: parse_quantity(value, unit))


def _band(value: Any) -> tuple[float, float]:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return parse_band(f"{value[0]}:{value[1]}" if is_pair else str(value))


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}")
    return value


def beside_config(path: str | Path, info: ValidationInfo) -> Path:
    """A path as the file that names it means it: relative to that file, with either slash."""
    folder = Path((info.context or {}).get("folder", "."))
    return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()


def or_file(model: type[BaseModel]) -> BeforeValidator:
    """Lets a section be written in place, or as the path of a YAML file that holds it."""

    def load(value: Any, info: ValidationInfo) -> Any:
        return read_config(beside_config(value, info), model) if isinstance(value, str) else value

    return BeforeValidator(load)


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
Seconds = Annotated[float, _in_unit("s"), Field(ge=0)]
Frequency = Annotated[float, BeforeValidator(parse_frequency)]
Band = Annotated[tuple[float, float], BeforeValidator(_band)]
Natural = Annotated[int, BeforeValidator(_not_a_boolean), Field(ge=0)]
Count = Annotated[Natural, Field(ge=1)]
DataFile = Annotated[Path, AfterValidator(beside_config)]
