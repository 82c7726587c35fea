"""Puts each year's HMDA files together, and counts their loans and denials."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.places import with_cbsa
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.hmda import count_market
from mortgage_risk.loans.weights.registers import UNIT, state_coverage, units_to_use
from mortgage_risk.loans.weights.tables import HMDA_COUNTS, HMDA_COVERAGE, HMDA_FILES, HMDA_UNITS
from mortgage_risk.measures.access.applications import denials, supported_denials
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_DELINEATIONS
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.provenance import SOURCES

# So many records with no denial among them are a download of originations only.
_SURELY_SOME_DENIED = 200


def applications(parts: list[Part], units: pl.DataFrame) -> pl.LazyFrame:
    """One year's records, each once, from the files that have denials."""
    files = [FILE_APPLICATIONS.empty().lazy()]
    for (path,), own in sorted(units.partition_by("path", as_dict=True).items()):
        rows = scan(FILE_APPLICATIONS, (p for p in parts if p.key.partition(" ")[2] == path))
        files.append(rows.join(own.lazy(), on=UNIT, how="semi", nulls_equal=True))
    return pl.concat(files)


def register_of(year: int, records: pl.LazyFrame, settings: WeightSettings) -> Register:
    """Not from `hmda_coverage`, which also counts the files that have no denials."""
    states = state_coverage(records, settings)
    whole, others = (states.filter(whole_market=flag)["state"].to_list() for flag in (True, False))
    elsewhere = records.filter(pl.col("state").is_in(others))
    lenders = elsewhere.group_by("state").agg(pl.col("lender").unique()).collect()
    return Register(year, whole, dict(lenders.rows()))


def _plan(inputs: Inputs) -> Iterator[Task]:
    named = dict(inputs.read(SOURCES).drop_nulls("source").select("path", "source").rows())
    years: dict[str, dict[str, dict[str, list[Part]]]] = {}
    for part in inputs.parts(FILE_APPLICATIONS):
        year, _, path = part.key.partition(" ")
        release = years.setdefault(year, {}).setdefault(named.get(path, path), {})
        release.setdefault(path, []).append(part)
    shared, settings = inputs.parts(METRO_CODES, FILE_DELINEATIONS), inputs.settings
    for year, releases in sorted(years.items()):
        chosen = (settings.weights, settings.access, settings.evidence)
        yield Task(year, _year, (int(year), releases, shared, *chosen))


def _year(
    year: int,
    releases: dict[str, dict[str, list[Part]]],
    shared: list[Part],
    settings: WeightSettings,
    access: AccessSettings,
    evidence: EvidenceSettings,
) -> Iterator[Output]:
    files = {
        (release, path): scan(FILE_APPLICATIONS, parts)
        for release, paths in releases.items()
        for path, parts in paths.items()
    }
    chosen = units_to_use(
        {
            name: pl.concat(rows for (release, _), rows in files.items() if release == name)
            .group_by(UNIT)
            .len("rows")
            .collect()
            for name in releases
        }
    )
    used, units, report = [], [HMDA_UNITS.empty()], []
    for (release, path), rows in files.items():
        kept = rows.join(chosen[release].lazy(), on=UNIT, how="semi", nulls_equal=True)
        size, denied = rows.select(pl.len(), pl.col("action").is_in([3, 7]).any()).collect().row(0)
        has_denials = denied or size < _SURELY_SOME_DENIED
        used.append(kept)
        units += [chosen[release].select(pl.lit(path).alias("path"), *UNIT)] * has_denials
        report.append((year, path, size, kept.select(pl.len()).collect().item(), has_denials))
    records = pl.concat(used)
    states = state_coverage(records, settings)
    market = records.filter(pl.col("state").is_in(states.filter("whole_market")["state"].to_list()))
    placed = with_cbsa(market, read(METRO_CODES, shared), read(FILE_DELINEATIONS, shared))
    parts = [part for paths in releases.values() for own in paths.values() for part in own]
    decided = applications(parts, pl.concat(units))
    register = register_of(year, decided, settings)
    yield DENIALS, "", supported_denials(denials(decided, access), register, evidence)
    yield HMDA_UNITS, str(year), pl.concat(units)
    yield HMDA_FILES, "", pl.DataFrame(report, HMDA_FILES.schema, orient="row")
    yield HMDA_COVERAGE, "", states
    yield HMDA_COUNTS, "", count_market(placed, settings)


REGISTERS = Step(
    "denials",
    "inputs",
    "HMDA's applications and denials, with each record counted once, and its market totals.",
    (SOURCES, FILE_APPLICATIONS, METRO_CODES, FILE_DELINEATIONS),
    (DENIALS, HMDA_FILES, HMDA_COVERAGE, HMDA_COUNTS, HMDA_UNITS),
    _plan,
)
