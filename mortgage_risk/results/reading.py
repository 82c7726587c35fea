"""The published file, read back as Polars frames."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl

from mortgage_risk.config.changed_settings import setting_notices
from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings, recorded_settings
from mortgage_risk.errors import InputError, QueryError
from mortgage_risk.results.migrations import with_later_columns
from mortgage_risk.store.assumptions import assumptions
from mortgage_risk.store.existing_database import OUR_VIEW, examine, sql_text
from mortgage_risk.store.provenance import NOTICES
from mortgage_risk.store.schema import Table
from mortgage_risk.store.views import View, full_name, with_views

_OUR_NAMES = f"""
    SELECT schema_name || '.' || table_name AS name FROM duckdb_tables() WHERE schema_name = 'main'
    UNION ALL SELECT schema_name || '.' || view_name FROM duckdb_views()
        WHERE contains(comment, '{OUR_VIEW}')"""


class Results:
    """Opens the file only for the length of each query, so that it holds up no refresh."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise InputError(f"{path}: no such file. `mortgage-risk run` publishes it.")
        examine(path)
        self.simulated = bool(self.query("SELECT simulated FROM sources")["simulated"].any())

    @contextmanager
    def held_open(self) -> Iterator[None]:
        """For a run of small queries, each of which would spend most of its time opening it."""
        with duckdb.connect(self.path, read_only=True):
            yield

    def query(self, sql: str) -> pl.DataFrame:
        # By way of Parquet, since DuckDB's own conversion needs PyArrow.
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "rows.parquet"
            try:
                with duckdb.connect(self.path, read_only=True) as connection:
                    connection.execute("SET enable_progress_bar = false")
                    connection.execute(
                        f"COPY (\n{sql.strip().rstrip(';')}\n) TO {sql_text(str(copy))}"
                    )
            except duckdb.Error as error:
                raise QueryError(self.path, str(error)) from None
            return pl.read_parquet(copy.read_bytes())

    def read(self, table: Table, where: str = "true") -> pl.DataFrame:
        """A file from an earlier release lacks the later tables and columns, which come empty
        unless `migrations` can fill them. It lacks the views too, which are then computed whole.
        """
        if full_name(table) not in self.query(_OUR_NAMES)["name"]:
            return with_views(self.read)(table) if isinstance(table, View) else table.empty()
        stored = with_later_columns(table, self.query(f"FROM {full_name(table)} WHERE {where}"))
        return stored.select(
            pl.col(name) if name in stored else pl.lit(None, dtype).alias(name)
            for name, dtype in table.schema.items()
        )

    def assumptions(self, *figures: str) -> list[str]:
        """Sentences on the changed settings, guesses and warnings that bear on some measures.

        Name the measures as `coverage` does, such as `stressed_default`, or none for all.
        """
        notices = self.read(NOTICES)
        if not notices["setting"].count():  # an earlier release kept its settings only in `about`
            changed = setting_notices(map(self.settings().of, RESULT_SECTIONS), causes={})
            notices = pl.concat([changed, notices], how="diagonal")
        return [one.text for one in assumptions(notices) if not figures or one.bears_on(*figures)]

    def settings(self) -> Settings:
        """Those that the file was built with, which `settings.toml` may no longer be."""
        return recorded_settings(self.query("FROM about").rows(), str(self.path))
