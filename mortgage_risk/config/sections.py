"""How a section of `settings.toml` is declared. Each default is given with its source."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from mortgage_risk.config.toml_models import Model

OURS = "Our choice"


class Section(Model):
    heading: ClassVar[str]  # its name in the file
    # The measures that its settings act on, as `coverage` names them, if not that of its heading.
    bears_on: ClassVar[str] = ""

    @classmethod
    def figures_of(cls, key: str) -> tuple[str, ...]:
        """The measures that one setting acts on."""
        declared: Any = cls.model_fields[key].json_schema_extra
        return tuple((declared["bears_on"] or cls.bears_on or cls.heading).split())


def setting(default: Any, meaning: str, source: str, bears_on: str = "", **limits: Any) -> Any:
    """`bears_on` names the measures that it acts on, where they are not its section's."""
    declared: dict[str, Any] = {"source": source, "bears_on": bears_on}
    return Field(default, description=meaning, json_schema_extra=declared, **limits)


def _rising(values: list[int]) -> list[int]:
    if not values or any(low >= high for low, high in pairwise(values)):
        raise ValueError("give one or more numbers, each larger than the last")
    return values


Rising = Annotated[list[int], AfterValidator(_rising)]
