"""TOML files read into validated models, with errors that name the key at fault."""

import tomllib
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.files.encodings import decoded


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


M = TypeVar("M", bound=Model)


def parse_toml(model: type[M], content: bytes, file: str) -> M:
    try:
        values = tomllib.loads(decoded(content))
    except (ValueError, RecursionError) as error:  # also a number or a nesting beyond Python's
        raise InputError(f"{file}: not valid TOML: {error}") from None
    return validated(model, values, file)


def validated(model: type[M], values: dict[str, Any], place: str) -> M:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = (_explain(model, problem) for problem in error.errors())
        raise InputError(f"{place}: {' '.join(dict.fromkeys(problems))}") from None


def _explain(model: type[BaseModel], problem: Any) -> str:
    path = [str(step) for step in problem["loc"]]
    key = ".".join(path[:2])
    if problem["type"] != "extra_forbidden":
        cause = problem["msg"].removeprefix("Value error, ")
        if isinstance(problem["input"], dict):
            return f"{key}: {cause}." if key else f"{cause}."
        return f"{key} = {problem['input']!r}: {cause}."
    sections = {
        name: field.annotation
        for name, field in model.model_fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
    }
    for name, section in sections.items():
        if path[-1] in section.model_fields:
            return f"unknown key {key!r}. It belongs under [{name}]."
    owner = sections[path[0]] if len(path) > 1 else model
    return f"unknown key {key!r}. {suggestion(path[-1], owner.model_fields)}"
