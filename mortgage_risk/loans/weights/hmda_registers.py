"""Which HMDA records to use, where they are a whole market, and the loans that they count."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from mortgage_risk.loans.metro_areas import with_cbsa
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.hmda import count_market
from mortgage_risk.loans.weights.tables import HMDA_COUNTS, HMDA_COVERAGE, HMDA_FILES, HMDA_UNITS
from mortgage_risk.sources.raw_to_lake import year_and_path
from mortgage_risk.sources.tables import FILE_APPLICATIONS
from mortgage_risk.store.rows import ByKey, Rows
from mortgage_risk.vocabulary.geography import POPULATION
from mortgage_risk.vocabulary.layouts import lacked_fields

UNIT = ["state", "county", "lender"]
_ROWS = pl.col("rows")

# So many records with no denial among them are a download of originations only.
_SURELY_SOME_DENIED = 200
_IS_DENIED = pl.col("action").is_in([3, 7])


def units_to_use(
    releases: Mapping[str, pl.DataFrame], lacks: Mapping[str, Collection[str]] | None = None
) -> dict[str, pl.DataFrame]:
    """For each release of one year, the lenders and counties to take from it.

    Each release has the `rows` of each `UNIT`. The largest comes first. A later one adds what
    is new, but nothing in a state where most of it is not: there it is the same data again, and
    the rest are records that were since corrected. Two releases are compared on the fields that
    neither `lacks`, and of two of the same size the one that lacks less comes first.
    """
    absent = {name: set((lacks or {}).get(name, ())) for name in releases}
    order = sorted(
        releases, key=lambda name: (-releases[name]["rows"].sum(), len(absent[name]), name)
    )
    new_units: dict[str, pl.DataFrame] = {}
    for name in order:
        units = releases[name].with_columns(seen=False)
        for earlier, taken in new_units.items():
            shared = [field for field in UNIT if field not in absent[name] | absent[earlier]]
            units = units.with_columns(pl.col("seen") | _is_among(units, taken, shared))
        repeated = _ROWS.filter("seen").sum().over("state") / _ROWS.sum().over("state")
        new_units[name] = units.filter(~pl.col("seen"), repeated <= 0.5).drop("seen")
    return new_units


def _is_among(units: pl.DataFrame, taken: pl.DataFrame, fields: list[str]) -> pl.Series | bool:
    if not fields or taken.is_empty():
        return not taken.is_empty()
    marked = taken.select(fields).unique().with_columns(taken=True)
    joined = units.join(marked, on=fields, how="left", nulls_equal=True, maintain_order="left")
    return joined["taken"].is_not_null()


def state_coverage(records: pl.LazyFrame, settings: WeightSettings) -> pl.DataFrame:
    """One lender's register has too few lenders to be a market, and a sample too few loans."""
    residents = pl.col("state").replace_strict(POPULATION, return_dtype=pl.Float64)
    enough = (pl.col("lenders") >= settings.min_lenders) & (
        1000 * pl.col("originations") >= settings.min_loans_per_1000 * residents
    )
    return (
        records.filter(pl.col("state").is_in(list(POPULATION)))
        .group_by("year", "state")
        .agg(
            pl.col("whole_market").max(),
            records=pl.len(),
            lenders=pl.col("lender").n_unique(),
            originations=(pl.col("action") == 1).sum(),
        )
        .with_columns(whole_market=pl.coalesce("whole_market", enough))
        .collect()
    )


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
