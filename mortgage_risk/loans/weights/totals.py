"""Puts a year's HMDA files together, and counts the market's loans in them."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.layouts import lacked_fields
from mortgage_risk.loans.places import with_cbsa
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.hmda import count_market
from mortgage_risk.loans.weights.registers import UNIT, state_coverage, units_to_use
from mortgage_risk.loans.weights.tables import HMDA_COUNTS, HMDA_COVERAGE, HMDA_FILES, HMDA_UNITS
from mortgage_risk.sources.reading_files import year_and_path
from mortgage_risk.sources.tables import FILE_APPLICATIONS
from mortgage_risk.store.rows import ByKey, Rows

# So many records with no denial among them are a download of originations only.
_SURELY_SOME_DENIED = 200
_IS_DENIED = pl.col("action").is_in([3, 7])


def count_register(
    year: int,
    files: ByKey,
    release_of_path: dict[str, str],
    metro_codes: pl.DataFrame,
    counties: pl.DataFrame,
    settings: WeightSettings,
) -> Iterator[Rows]:
    """Where two releases both have a lender's records, those of only one are used."""
    by_path = {year_and_path(key)[1]: records for key, records in files.items()}
    lacks_of_release: dict[str, set[str]] = {}
    for path, records in by_path.items():
        lacks_of_release.setdefault(release_of_path[path], set()).update(_lacks(records))
    units_of_release = units_to_use(_unit_sizes(by_path, release_of_path), lacks_of_release)
    used, units_with_denials, listed = [], [HMDA_UNITS.empty()], []
    for path, records in by_path.items():
        units = units_of_release[release_of_path[path]]
        kept = _of_units(records, units) if len(units_of_release) > 1 else records
        size, any_denied = records.select(pl.len(), _IS_DENIED.any()).collect().row(0)
        has_denials = any_denied or size < _SURELY_SOME_DENIED
        if has_denials:
            units_with_denials.append(units.select(pl.lit(path).alias("path"), *UNIT))
        used.append(kept)
        listed.append((year, path, size, kept.select(pl.len()).collect().item(), has_denials))
    yield Rows(HMDA_FILES, pl.DataFrame(listed, HMDA_FILES.schema, orient="row"))
    yield Rows(HMDA_UNITS, pl.concat(units_with_denials))

    register = pl.concat(used)
    states = state_coverage(register, settings)
    whole = register.filter(pl.col("state").is_in(states.filter("whole_market")["state"].to_list()))
    yield Rows(HMDA_COVERAGE, states)
    yield Rows(HMDA_COUNTS, count_market(with_cbsa(whole, metro_codes, counties), settings))


def applications(year: int, files: ByKey, units: pl.DataFrame) -> pl.LazyFrame:
    """A year's records, each once, from the files that have denials.

    If one file has no races then none has, or a race's figure would pass for that of all of them.
    """
    has_others = len(files) > 1  # a year's only file is used whole
    kept = [
        _of_units(files[f"{year} {path}"], of_file) if has_others else files[f"{year} {path}"]
        for (path,), of_file in sorted(units.partition_by("path", as_dict=True).items())
    ]
    records = pl.concat([FILE_APPLICATIONS.empty().lazy(), *kept])
    if any(_lacks(files[f"{year} {path}"]) & {"race", "ethnicity"} for path in set(units["path"])):
        return records.with_columns(race=pl.lit(None, pl.String))
    return records


def _of_units(records: pl.LazyFrame, units: pl.DataFrame) -> pl.LazyFrame:
    return records.join(units.lazy(), on=UNIT, how="semi", nulls_equal=True)


def _lacks(records: pl.LazyFrame) -> set[str]:
    """The fields that one file does not have."""
    return set(lacked_fields(records.select(pl.col("lacks").first()).collect().item()))


def _unit_sizes(
    files: dict[str, pl.LazyFrame], release_of_path: dict[str, str]
) -> dict[str, pl.DataFrame]:
    releases: dict[str, list[pl.LazyFrame]] = {}
    for path, records in files.items():
        releases.setdefault(release_of_path[path], []).append(records)
    return {
        release: pl.concat(records).group_by(UNIT).len("rows").collect()
        for release, records in releases.items()
    }
