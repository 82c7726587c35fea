"""The macros `measure` and `measure_change`, which give the estimator's intervals in SQL.

They follow `Means` and `MeansBothWays`. A change is one `_side`'s mean less the other's, and a
plain mean has one side. Like a view, they must suit every DuckDB from 1.1, so they have no `WITH`.
"""

from statistics import NormalDist

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.questions.slices.columns import DERIVED
from mortgage_risk.summary.vocabulary import HCAI, SHOCK_RATE, STRESSED_RATE

_GROUP = "slice, purpose, way"  # the HCAI is taken two ways: as reported, and with imputed values
_UNKNOWN = f"error('The measures are {STRESSED_RATE}, {SHOCK_RATE} and {HCAI}.')"


def measure_macros(settings: Settings) -> list[str]:
    """The statements that create them."""
    side = """CASE WHEN (_among) AND (_against) THEN error('A loan meets both conditions.')
        WHEN _among THEN 1 WHEN _against THEN -1 END"""
    return [
        f"""CREATE MACRO measure(_name, _slice, _among, weight_times := 1) AS TABLE
        SELECT slice, purpose, value, greatest(low, 0) AS low, least(high, 1) AS high, loans
        FROM ({_intervals("CASE WHEN _among THEN 1 END", 1, settings)}) ORDER BY ALL""",
        f"""CREATE MACRO measure_change(_name, _slice, _among, _against, weight_times := 1) AS TABLE
        SELECT slice, purpose, value AS change, low, high, loans
        FROM ({_intervals(side, 2, settings)}) ORDER BY ALL""",
    ]


def _intervals(side: str, sides: int, settings: Settings) -> str:
    """Rubin's rules, for the groups that have loans on all the `sides`."""
    count = settings.imputation.imputations
    terms = _terms(side, count)
    levels = (settings.stressed_default.confidence, settings.hcai.confidence)
    z = _by_measure(*(f"{NormalDist().inv_cdf((1 + level) / 2)}::DOUBLE" for level in levels))
    variances = f"""
        SELECT {_GROUP}, avg(pooled) AS value, avg(loans) AS loans, {z} AS z,
            (1 + 1 / count(mean)) * coalesce(var_samp(mean), 0) AS imputing,
            avg(sampling) + coalesce(sum(move * move), 0) + imputing AS total,
            coalesce((imputing / nullif(total, 0)) ^ 2 / nullif(count(mean) - 1, 0), 0) AS v
        FROM (({_means(terms, sides)}) UNION ALL BY NAME ({_moves(terms)}))
        GROUP BY {_GROUP} HAVING count(mean) > 0"""
    # Student's t with 1 / v degrees of freedom (Abramowitz and Stegun, 26.7.5).
    margin = """sqrt(total) * (z + v * (z^3 + z) / 4 + v^2 * (5 * z^5 + 16 * z^3 + 3 * z) / 96
        + v^3 * (3 * z^7 + 19 * z^5 + 17 * z^3 - 15 * z) / 384
        + v^4 * (79 * z^9 + 776 * z^7 + 1482 * z^5 - 1920 * z^3 - 945 * z) / 92160)"""
    return f"""
        SELECT slice, purpose, min(value - margin) AS low, max(value + margin) AS high,
            arg_min(value, way) AS value, round(arg_min(loans, way))::BIGINT AS loans
        FROM (SELECT *, {margin} AS margin FROM ({variances})) GROUP BY slice, purpose"""


def _means(terms: str, sides: int) -> str:
    """Each imputation's mean, and the variance from the sampling of its loans."""
    of_side = f"(PARTITION BY {_GROUP}, side)"
    of_sides = f"""
        SELECT {_GROUP}, side, imputation, sum(n) AS loans, sum(wx) / sum(w) AS plain,
            sum(sum(wx)) OVER {of_side} / sum(sum(w)) OVER {of_side} AS over_all,
            plain + sum(wx * shift) / avg(sum(w)) OVER {of_side} AS shifted,
            greatest(sum(wwxx) - 2 * plain * sum(wwx) + plain^2 * sum(ww), 0) / sum(w)^2 AS squares
        FROM ({terms}) GROUP BY {_GROUP}, side, imputation"""
    return f"""
        SELECT {_GROUP}, sum(side * shifted) AS mean, sum(side * over_all) AS pooled,
            sum(squares) AS sampling, sum(loans) AS loans
        FROM ({of_sides}) GROUP BY {_GROUP}, imputation HAVING count(*) = {sides}"""


def _moves(terms: str) -> str:
    """How far the mean moves with each independent error: an estimate's own, or its logit's."""
    exposures = f"""
        SELECT {_GROUP}, unnest([cell, factors]) AS estimate,
            side * sum(wx) / sum(sum(w)) OVER (PARTITION BY {_GROUP}, side) AS exposure
        FROM ({terms}) GROUP BY {_GROUP}, side, cell, factors"""
    errors = """
        SELECT estimate, -1 AS logit, estimate AS term, own_error AS loading FROM rate_errors
        UNION ALL
        SELECT estimate, logit, unnest(range(len(loadings))), unnest(loadings) FROM rate_errors"""
    return f"""
        SELECT {_GROUP}, sum(exposure * loading) AS move
        FROM ({exposures}) JOIN ({errors}) USING (estimate) GROUP BY {_GROUP}, logit, term"""


def _terms(side: str, count: int) -> str:
    """`rubin.SUMS` in each imputation, with the `shift` of its tables from the mean ones."""
    sums = f"""
        SELECT {_GROUP}, side, own, cell, factors, count(*) AS n, sum(u) AS w, sum(u * x) AS wx,
            sum(u * u) AS ww, sum(u * u * x) AS wwx, sum(u * u * x * x) AS wwxx
        FROM ({_copies(side)}) WHERE x IS NOT NULL GROUP BY {_GROUP}, side, own, cell, factors"""
    return f"""
        SELECT sums.*, (own IS NULL)::INTEGER
            * (coalesce(a.shifts[imputation], 0) + coalesce(b.shifts[imputation], 0)) AS shift
        FROM (
            SELECT *, unnest(range(coalesce(own, 1), coalesce(own, {count}) + 1)) AS imputation
            FROM ({sums})
        ) AS sums
        LEFT JOIN rate_errors AS a ON a.estimate = cell
        LEFT JOIN rate_errors AS b ON b.estimate = factors"""


def _copies(side: str) -> str:
    """A row for each loan, or each of its `imputed_rates`, with its weight `u` and value `x`."""

    def column(stressed: str, shock: str, hcai: str = "NULL") -> str:
        rate, shock = (f"coalesce(copied.{name}, loan.{name})" for name in (stressed, shock))
        return _by_measure(rate, hcai, shock)

    derived = ", ".join(f'{sql} AS "{name}"' for name, sql in DERIVED.items())
    loans = f"""
        SELECT *, _slice AS _key, {side} AS _side,
            {_by_measure("weight", "market_weight")} * weight_times AS _w
        FROM (SELECT *, {derived} FROM loans)"""
    return f"""
        SELECT _key AS slice, purpose, way, _side AS side, copied.imputation AS own,
            _w * coalesce(copied.weight / nullif(loan.weight, 0), 1) AS u,
            {column(STRESSED_RATE, SHOCK_RATE, "[hcai, hcai_imputed][way]")} AS x,
            {column("rate_cell", "shock_cell")} AS cell,
            {column("rate_factors", "shock_factors")} AS factors
        FROM ({loans}) AS loan
        LEFT JOIN (SELECT * FROM imputed_rates WHERE _name <> '{HCAI}') AS copied
            ON copied.source = loan.source AND copied.loan_id = loan.loan_id
        JOIN range(1, 3) AS ways(way) ON way <= {_by_measure("1", "2")}
        WHERE _side IS NOT NULL AND _w > 0
            AND {_by_measure(f"loan.{STRESSED_RATE}", HCAI, f"loan.{SHOCK_RATE}")} IS NOT NULL"""


def _by_measure(rate: str, hcai: str, shock: str | None = None) -> str:
    return f"""CASE _name WHEN '{STRESSED_RATE}' THEN {rate}
        WHEN '{SHOCK_RATE}' THEN {shock or rate} WHEN '{HCAI}' THEN {hcai} ELSE {_UNKNOWN} END"""
