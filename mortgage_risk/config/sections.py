"""How a section of `settings.toml` is declared. Each default is given with its source."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from mortgage_risk.config.toml_models import Model

OURS = "Our choice"


class Section(Model):
    heading: ClassVar[str]  # its name in the file


def setting(default: Any, meaning: str, source: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": source}, **limits)


def _rising(values: list[int]) -> list[int]:
    if not values or any(low >= high for low, high in pairwise(values)):
        raise ValueError("give one or more numbers, each larger than the last")
    return values


Rising = Annotated[list[int], AfterValidator(_rising)]
