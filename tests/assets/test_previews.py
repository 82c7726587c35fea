import pytest
from mortgage_risk.assets.support.previews import previews

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.lake import Lake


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
