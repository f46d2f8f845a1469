"""The base of every parameter object: immutable, validated when built, and one table of a scenario file."""

import math
import numbers
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from rodfem.errors import InputError, suggest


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
Point = Annotated[tuple[Real, Real], BeforeValidator(_as_pair)]


class Parameters(BaseModel):
    """Validators raise a plain ValueError; the caller sees one InputError that names the key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    _section: ClassVar[str] = ""

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            problems = error.errors()
            # A misspelt key is also a missing one: the first message is the useful one.
            problems = [p for p in problems if p["type"] == "extra_forbidden"] or problems
            raise InputError("\n".join(self._explain(p) for p in problems[:5])) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{**self._values(), **changes})

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in type(self).model_fields}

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
