"""The base of every parameter object: immutable, validated when built, and one table of a scenario file."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from rodfem.core.arrays import Floats
from rodfem.core.errors import InputError, suggest
from rodfem.core.plain_help import PlainHelp

_SAME_VALUE = 1e-6  # relative: a function may round differently on one point, even in single precision


def between(low: float, high: float, brackets: str = "()", *, whole: bool = False) -> BeforeValidator:
    """Accept the numbers of an interval, whose ends are open or closed as `brackets` says."""
    ends = [f"{end:,}" if isinstance(end, int) else f"{end:g}" for end in (low, high)]
    allowed = f"a {'whole ' if whole else ''}number in {brackets[0]}{ends[0]}, {ends[1]}{brackets[1]}"
    if (low, high, brackets) == (0, math.inf, "()"):
        allowed += ", that is, finite and greater than 0"

    def check(value: Any) -> Any:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number: Any = value
            above = number >= low if brackets[0] == "[" else number > low
            below = number <= high if brackets[1] == "]" else number < high
            if above and below and (not whole or number == int(number)):
                return int(number) if whole else float(number)
        raise ValueError(f"must be {allowed}")

    return BeforeValidator(check)


def _as_pair(value: Any) -> Any:
    if isinstance(value, str | dict) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError("must be a pair of numbers, [x, y]")
    return tuple(value)


Real = Annotated[float, between(-math.inf, math.inf)]
Positive = Annotated[float, between(0, math.inf)]
NonNegative = Annotated[float, between(0, math.inf, "[)")]
Seed = Annotated[int, between(0, 2**63 - 1, "[]", whole=True)]
Point = Annotated[tuple[Real, Real], BeforeValidator(_as_pair)]


class Parameters(BaseModel, metaclass=PlainHelp):
    """Validators raise a plain ValueError; the caller sees one InputError that names the key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    _section: ClassVar[str] = ""

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        if unnamed:
            raise InputError(f"{type(self).__name__} takes its values by name: {', '.join(type(self).model_fields)}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A default that follows other keys cannot be worked out if one of them is wrong, which says nothing new.
            problems = [p for p in error.errors() if p["type"] != "default_factory_not_called"]
            # A misspelt key is also a missing one: the first message is the useful one.
            problems = [p for p in problems if p["type"] == "extra_forbidden"] or problems
            raise InputError("\n".join(self._explain(p) for p in problems[:5])) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{**dict(self), **changes})

    def _files(self) -> list[Path]:
        """The files that `file` or `files` name. A section whose files refer to others adds those."""
        values = dict(self)
        return [values["file"]] if values.get("file") else list(values.get("files") or ())

    @classmethod
    def _explain(cls, problem: ErrorDetails) -> str:
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return str(cause)
        place = problem["loc"]
        key = ".".join(str(part) for part in (cls._section, *place[:1]) if part)
        key += "".join(f"[{part}]" for part in place[1:] if isinstance(part, int))
        if problem["type"] == "extra_forbidden":
            return f"{key} is not a known key. {suggest(str(place[0]), cls.model_fields)}"
        if problem["type"] == "missing":
            return f"{key} is missing: add it."
        reason = str(cause) if cause else problem["msg"].replace("Input should", "must")
        if not place:
            return f"{key}: {reason}" if key else reason
        given = repr(problem["input"])
        return f"{key} = {given if len(given) < 60 else given[:57] + '...'}: {reason}."


def parts_of(value: Any) -> Iterator[Parameters]:
    """Every parameter object in a scenario or in one of its sections, at any depth."""
    if isinstance(value, Parameters):
        yield value
    if isinstance(value, Parameters | Mapping):
        for inner in dict(value).values():
            yield from parts_of(inner)


def files_of(value: Any) -> list[Path]:
    """Every file that a scenario, or one of its sections, reads."""
    return list(dict.fromkeys(path for part in parts_of(value) for path in part._files()))


def _agrees_alone(
    function: Callable[..., Any], arguments: tuple[Any, ...], point: int | slice, together: float
) -> bool:
    """Whether one point of the arrays gives alone the value that it gave together with the others."""
    answer = function(*[a.flat[point] if isinstance(a, np.ndarray) and a.ndim else a for a in arguments])
    alone = answer if isinstance(answer, float) else np.asarray(answer).item()
    return not abs(alone - together) > _SAME_VALUE * abs(together)


def _at_once(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """None if the function fails on arrays or mixes their points, as np.linalg.norm([x, y]) silently would."""
    try:
        values = np.array(function(*[a.copy() if isinstance(a, np.ndarray) else a for a in arguments]), dtype=float)
        if values.shape != arguments[0].shape or not values.size:
            return None
        middle = values.size // 2
        together = values.item(middle)
        try:
            if _agrees_alone(function, arguments, middle, together):  # numbers are far quicker than arrays of one
                return values
        except Exception:  # the function may be written for arrays only
            pass
        return values if _agrees_alone(function, arguments, slice(middle, middle + 1), together) else None
    except (TypeError, ValueError):
        return None


class UserFunction(Parameters):
    """A part of the model written in Python. A scenario file records its name, but cannot hold its code."""

    function: Callable[..., Any] | None = Field(None, exclude=True)
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _name_the_function(cls, values: dict[str, Any]) -> dict[str, Any]:
        if (function := values.get("function")) is None:
            return values
        return {**values, "name": getattr(function, "__qualname__", type(function).__qualname__)}

    def _on_arrays(self, *arguments: Any) -> Floats:
        """Call the function on arrays, or point by point if it was written for numbers."""
        function, shape = code_of(self), arguments[0].shape
        values = _at_once(function, arguments)
        if values is not None:
            return values
        values = np.vectorize(function, otypes=[object])(*arguments)  # a real fault is raised here
        try:
            if np.asarray(values).dtype == object and any(value is None for value in np.ravel(values)):
                raise TypeError("it returned None")
            return np.array(np.broadcast_to(values, shape), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self._section}: {self.name} must return one number per point ({error}).") from None


def code_of(part: UserFunction) -> Callable[..., Any]:
    if part.function is None:
        raise InputError(
            f"{part._section} is the Python function {part.name!r}, which a file cannot hold. "
            "Run the script that defines it, or pass the function to the scenario again."
        )
    return part.function


def functions_of(value: Any) -> list[UserFunction]:
    return [part for part in parts_of(value) if isinstance(part, UserFunction)]
