"""Picks from `notices` those that must be shown wherever a figure that they bear on is."""

import json
from typing import NamedTuple

import polars as pl

from mortgage_risk.vocabulary.notices import Severity, with_inputs

_SETTING = "{setting} = {value}"
_MOST_FILES = 2  # whose notices of one kind are given in full
# The codes of the notices which say that a changed setting acts on nothing.
_IDLE = ("setting_of_skipped_measure", "setting_has_nothing_to_act_on", "setting_overruled_by_file")


class Assumption(NamedTuple):
    """A changed setting, or a guess, gap or warning of an input file, in a sentence or two."""

    text: str
    name: str  # in few words, such as `shock.min_loss = 0.2` or a file's path
    figures: tuple[str, ...]
    setting: str | None = None
    is_warning: bool = False
    is_idle: bool = False  # such a setting is listed, but no figure is said to depend on it

    @property
    def is_minor(self) -> bool:
        """Whether it is a file's, and no warning. Such are given once, and elsewhere only named."""
        return not (self.setting or self.is_warning)

    def bears_on(self, *figures: str) -> bool:
        return not with_inputs(figures).isdisjoint(self.figures)


def assumptions(notices: pl.DataFrame) -> list[Assumption]:
    """The settings come first. A file that was not used bears on nothing."""
    severity = pl.col("severity")
    rows = notices.with_columns(is_warning=severity == Severity.WARNING)
    found = [
        Assumption(
            row["text"],
            _SETTING.format(**json.loads(row["values"])),
            tuple(row["figures"]),
            row["setting"],
            row["is_warning"],
            row["code"] in _IDLE,
        )
        for row in rows.drop_nulls("setting").to_dicts()
    ]
    of_files = rows.drop_nulls("path").filter(
        severity.is_in([Severity.ASSUMPTION, Severity.GAP, Severity.WARNING]),
        pl.col("figures").list.len() > 0,
        ~(severity == Severity.UNUSED).any().over("path"),
    )
    for _, of_kind in of_files.group_by("code", "figures", maintain_order=True):
        figures, is_warning = of_kind.select("figures", "is_warning").row(0)
        found += (
            Assumption(text, path, tuple(figures), None, is_warning)
            for path, text in _texts(of_kind)
        )
    return found


def _texts(of_kind: pl.DataFrame) -> list[tuple[str, str]]:
    """Each path and sentence. Files with one notice share it, and after a few are only counted."""
    alike = of_kind.group_by("text", maintain_order=True).agg("path").rows()
    named = list(dict.fromkeys(paths[0] for _, paths in alike))[:_MOST_FILES]
    shown = [(text, paths) for text, paths in alike if paths[0] in named]
    texts = [
        f"{first}{f' and {len(others):,} more' if others else ''}: {text}"
        for text, (first, *others) in shown
    ]
    if rest := set(of_kind["path"]).difference(*(paths for _, paths in shown)):
        texts[-1] += f" The table `notices` has the like for {len(rest):,} more of the files."
    return [(paths[0], text) for (_, paths), text in zip(shown, texts, strict=True)]
