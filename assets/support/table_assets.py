"""Turns a function that plans pieces of work into the Dagster assets of the tables it writes."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dagster as dg

from mortgage_risk.config.sections import Section
from mortgage_risk.store import pieces
from mortgage_risk.store.fingerprints import code_version, fingerprint
from mortgage_risk.store.schema import Table

from .asset_checks import VALID_ROWS, VALID_ROWS_DESCRIPTION, AssetCheck
from .asset_declaration import AssetDeclaration, Plan
from .asset_specs import table_specs
from .partitions import QUARTERS
from .staleness import MADE_BY, up_to_date_spec


@dataclass(frozen=True)
class TableAssets:
    """One function's assets, which `steps.py` puts in a step."""

    recipe: AssetDeclaration
    specs: list[dg.AssetSpec]
    check_specs: list[dg.AssetCheckSpec]


def table_assets(
    *writes: Table,
    group: str,
    by_quarter: bool = False,
    audits: Sequence[AssetCheck] = (),
    reads: Iterable[Table] = (),
    settings: Iterable[type[Section]] = (),
    calls: Iterable[Callable[..., Any]] = (),
) -> Callable[[Plan], TableAssets]:
    """Declare an asset for each of the tables that a function `writes`. They are made together.

    The function's arguments are its dependencies, and are told apart by their types:

    - a `Stored` is the table with the argument's name;
    - a section, such as `HcaiSettings`, is the run's settings under that heading;
    - `Quarters` is the quarters that are published, and `RawFiles` the files under raw/.

    `group` is a stage of the chain, as `asset_specs.py` lists them, or else a measure's name.

    An asset with too many to name lists them in `reads` and `settings`, and takes them as a
    `list[Stored]` and a `list[Section]`. `calls` are functions that its file does not import.
    """

    def declare(plan: Plan) -> TableAssets:
        code = (inspect.getfile(plan), pieces.__file__)
        recipe = AssetDeclaration(
            plan,
            writes=writes,
            other_tables=tuple(reads),
            other_sections=tuple(settings),
            audits=audits,
            by_quarter=by_quarter,
            code_version=fingerprint([code_version(file) for file in code], list(calls)),
        )
        main = writes[0].asset
        check_specs = [
            *(
                dg.AssetCheckSpec(
                    one.name, asset=main, description=one.description, blocking=one.blocking
                )
                for one in audits
            ),
            *([up_to_date_spec(main)] if by_quarter else []),
        ]
        # Invalid rows fail any asset. A listed check costs three events in every run, so only the
        # assets that have others list this one.
        if check_specs:
            check_specs.append(
                dg.AssetCheckSpec(
                    VALID_ROWS, asset=main, description=VALID_ROWS_DESCRIPTION, blocking=True
                )
            )

        specs = table_specs(
            writes,
            reads=recipe.dependencies,
            group=group,
            code_version=recipe.code_version,
            partitions=QUARTERS if by_quarter else None,
        )
        named = [spec.merge_attributes(metadata={MADE_BY: recipe.name}) for spec in specs]
        return TableAssets(recipe, named, check_specs)

    return declare
