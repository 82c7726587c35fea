import polars as pl
import pytest
from mortgage_risk.assets.support.previews import input_files, previews

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.schema import Table, number, text


@pytest.mark.parametrize(
    ("table", "figure"),
    [
        ("stressed_default", "rate FROM {} WHERE segment = 'all' AND purpose = 'purchase'"),
        ("nsmo_hcai", "total_risk FROM {} WHERE channel = 'market' AND scenario = 'weighted'"),
    ],
)
def test_an_assets_page_charts_its_main_line(demo, table, figure):
    stored = Lake(DataFolder(demo.root).lake).contents().stored(TABLES[table])
    bars = [line.split()[:2] for line in previews(stored)["chart"].value.split("\n") if "█" in line]
    rows = demo.rows(f"SELECT year, {figure.format(table)} AND withheld IS NULL ORDER BY year")
    assert len(rows) > 3
    assert bars == [[str(year), f"{value:.2%}"] for year, value in rows]


def rows(table):
    return [record.data for record in table.records]


def figures(stored):
    """The latest figures, each with the text of its note."""
    shown = previews(stored)
    notes = {row["note"]: row["text"] for row in rows(shown["notes"])}
    return [(*[*row.values()][:-1], notes[row["note"]]) for row in rows(shown["latest figures"])]


def test_a_headline_asset_shows_each_series_last_figure_rounded(small_book):
    stored = Lake(small_book.root / "lake").contents().stored(TABLES["hcai"])
    shown = figures(stored)
    expected = small_book.rows(
        "SELECT max(quarter), channel, lookup, arg_max(total_risk, quarter), "
        "arg_max(scope, quarter) FROM hcai WHERE scenario = 'weighted' AND withheld IS NULL "
        "GROUP BY ALL"
    )
    assert expected
    assert {row for row in shown if "withheld" not in row} == {
        (*keys, f"{risk:.2%}", f"{scope}.") for *keys, risk, scope in expected
    }


def test_a_series_with_no_figure_says_why(tmp_path):
    table = TABLES["stressed_default"]
    given = pl.DataFrame(
        {
            "year": [2005, 2006, 2007, 2007],
            "segment": ["all", "all", "all", "pls"],
            "rate": [0.1, 0.123456, None, None],
            "withheld": [None, None, "too few", "too few"],
        }
    ).with_columns(purpose=pl.lit("purchase"), scope=pl.lit("A book"), overflow=False)
    whole = table.conform(pl.concat([table.empty(), given], how="diagonal_relaxed"))
    assert figures(stored_in(tmp_path, table, whole)) == [
        ("2006", "all", "purchase", "12.35%", "A book."),
        ("2007", "pls", "purchase", "withheld", "A book. Withheld, as too few."),
    ]


def test_the_last_rows_are_rounded_and_a_users_text_stays_text(tmp_path):
    table = Table("book", "", (), (text("name", ""), number("amount", ""), text("blank", "")))
    names = ["first", "[a](b)", "`x` | <b>\ny", None]
    given = pl.DataFrame({"name": names, "amount": [0.0, 1 / 3, 250_000.4, None], "blank": None})
    shown = previews(stored_in(tmp_path, table, table.conform(given)))["last rows"].value
    assert shown.split("\n") == [
        *("|name|amount|", "|-|-|"),
        *("|`[a](b)`|0.3333|", "|`'x' ¦ <b> y`|250,000|", "|||"),
    ]


def stored_in(root, table, frame):
    lake = Lake(root)
    lake.open()
    return Stored(table, (lake.write(table, "all", frame),))


def test_a_headline_asset_names_only_the_files_above_it(small_book):
    contents = Lake(small_book.root / "lake").contents()

    def files(name):
        made_from = list(contents.manifest_of(name).made_from)
        return input_files(TABLES[name], made_from, contents)

    assert rows(files("hcai")["input files"]) == [{"read into": "file_loans", "files": "book.csv"}]
    assert files("denials") == {}
