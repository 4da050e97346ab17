"""The base class of models and their parts: frozen values with helpful validation errors."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from protocell.common import limits
from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.expressions.parser import parse

T = TypeVar("T")
_NAME = re.compile(r"[^\s\d`][^\s`]*")


class FrozenDict(dict[str, T]):
    """A dict that raises TypeError on any change, since a change would have no effect."""

    remedy = "Make a changed model with model.with_values(...)."

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(f"This mapping is frozen. {self.remedy}")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _checked_number(value: object) -> float | str:
    if isinstance(value, str):
        parse(value)
        return value
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, bool) or not isinstance(value, int | numbers.Real):
        raise ModelError(f'{quoted(value)} is not a number. Write one, or "an expression".')
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ModelError("the number is too large. Keep it below 1e308.")
    if not math.isfinite(value):
        raise ModelError(f"the value is {value}. Give a finite number.")
    return int(value) if isinstance(value, int | numbers.Integral) else float(value)


def _checked_names(table: Mapping[str, T]) -> FrozenDict[T]:
    for name in table:
        if not (_NAME.fullmatch(name) and name.isprintable()):
            raise ModelError(
                f"{quoted(name)} cannot be a name. Use no spaces or backticks, "
                "and do not start with a digit."
            )
        if len(name) > limits.NAME_LENGTH:
            raise ModelError(f"{quoted(name)} is too long. Keep to {limits.NAME_LENGTH} letters.")
    return FrozenDict(table)


Number = Annotated[int | float | str, BeforeValidator(_checked_number)]
Table = Annotated[Mapping[str, T], AfterValidator(_checked_names)]
Keyword = Annotated[T, BeforeValidator(keyword)]
if TYPE_CHECKING:
    Names = Sequence[str]
else:
    Names = tuple[str, ...]

_EXPECTED = {
    "dict_type": "a table",
    "mapping_type": "a table",
    "model_type": "a table",
    "tuple_type": "a list; a list of tables is headed by double brackets, as in [[reactions]]",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Value(BaseModel):
    """A value that cannot be changed. Making one that is not valid raises ModelError."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, validate_default=True)

    def __init__(self, /, **fields: Any) -> None:
        if not fields.keys() <= self.__pydantic_fields__.keys():
            fields = _respelled(fields, self.__pydantic_fields__)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _explain(error) from None

    def replace(self, **fields: Any) -> Self:
        """Make a copy with some fields replaced.

        Parameters
        ----------
        **fields
            The new values, under the names of the class's own arguments.

        Returns
        -------
        Self
            The copy, which is checked as any new value is.
        """
        kept = {key: getattr(self, key) for key in type(self).model_fields}
        return type(self)(**(kept | fields))

    def to_dict(self) -> dict[str, Any]:
        """Convert to plain dicts, lists, numbers and text.

        Returns
        -------
        dict
            The fields that differ from their defaults, under the keys of a model file.
        """
        return self.model_dump(mode="json", exclude_defaults=True)

    def __repr_args__(self) -> Any:
        return [(key, getattr(self, key)) for key in self.to_dict()]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.model_validate, (self.to_dict(),)


def _respelled(fields: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The fields under the standard spellings of their keys, which must be known."""
    spelled = {keyword(key).replace("-", "_"): value for key, value in fields.items()}
    if len(spelled) < len(fields):
        raise ModelError(f"a key is given twice among {quoted(list(fields))}. Remove one.")
    for key in spelled:
        if key not in known:
            raise ModelError(f"unknown key {quoted(key)}. {suggest(key, known)}")
    return spelled


def _explain(errors: ValidationError) -> ModelError:
    """Turn pydantic's first error into a ModelError that says what to write."""
    error = errors.errors()[0]
    place, context = error["loc"], error.get("ctx", {})
    if isinstance(context.get("error"), ModelError):
        inner: ModelError = context["error"]
        return inner.within(*place)
    given = quoted(error["input"])
    if error["type"] == "missing":
        return ModelError(f"the key {place[-1]!r} is missing. Add it.", place[:-1])
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return ModelError(f"{given} is not a choice. {suggest(error['input'], choices)}", place)
    if error["type"] in _EXPECTED:
        return ModelError(f"found {given}. Give {_EXPECTED[error['type']]}.", place)
    return ModelError(f"found {given}. {error['msg']}.", place)
