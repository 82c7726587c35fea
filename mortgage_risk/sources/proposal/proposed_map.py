"""The proposed map of a loan tape, with what it assumes and what it cannot tell."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.grid import Grid, Row, simplified
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.notices import labelled
from mortgage_risk.sources.proposal.assumptions import RISK_FIELDS
from mortgage_risk.sources.proposal.code_fit import likeliest
from mortgage_risk.sources.proposal.columns import UNKNOWN, TapeColumn, columns_of
from mortgage_risk.sources.proposal.details import detail_titles
from mortgage_risk.sources.proposal.matching import Match, best_matches, candidates
from mortgage_risk.sources.proposal.name_fit import NAMINGS
from mortgage_risk.sources.proposal.servicing_columns import servicing_matches, with_servicing
from mortgage_risk.sources.tapes import loan_tape
from mortgage_risk.sources.tapes.servicing_fields import BALANCE
from mortgage_risk.vocabulary.codes import CONVENTIONAL, SIMULATED_MARK
from mortgage_risk.vocabulary.notices import Notice

# A doubt about any other field is not worth a question, so its column is left out.
_ESSENTIAL = {*RISK_FIELDS, *loan_tape.REQUIRED, "loan_amount"} - {
    "units",
    "term_months",
    "fixed_period_months",
}
_MOST = 0.5
_NO_DATE = "No column dates the loans. Give one, or a date for all of them, like 2007-10-01."


@dataclass(frozen=True)
class Proposal:
    matches: Mapping[str, Match]
    constants: Mapping[str, str]
    sheets: Sequence[str]
    assumptions: Sequence[str]
    column_questions: Sequence[str]
    unused: Sequence[str]
    details: Mapping[str, str]  # the titles of the columns that only describe a loan
    sheet_warnings: Sequence[Notice] = ()
    servicing: Mapping[str, Match] = field(default_factory=dict)  # how the loans stand now

    @property
    def questions(self) -> list[str]:
        """What the user must answer before the map can be used."""
        needs_date = self.constants.get("origination_date") == UNKNOWN
        return [*self.column_questions, *([_NO_DATE] if needs_date else [])]

    @property
    def changes_nothing(self) -> bool:
        """Whether the table would be read in the same way with no map at all."""
        return not (self.constants or self.sheets or "loan_id" not in self.matches) and all(
            simplified(name) == simplified(match.column.title)
            and not (match.fit.scale or _translations(match) or match.fit.assumptions)
            for name, match in {**self.matches, **self.servicing}.items()
        )

    def undated(self) -> "Proposal":
        """For a use that needs no dates, and so need not ask for them."""
        if "origination_date" in self.matches:
            return self
        return replace(
            self,
            constants={**self.constants, "origination_date": ""},
            assumptions=[*self.assumptions, "No column dates the loans, so they have no date."],
        )

    def settled(self) -> "Proposal":
        """For a use that weighs its guesses, and so asks only about the codes of most loans."""
        matches, assumptions = dict(self.matches), list(self.assumptions)
        for name, match in self.matches.items():
            fit, column = match.fit, match.column
            guesses = {code: likeliest(name, code) for code in fit.unknown_codes}
            # A government loan's code says enough, where any other is a blind guess.
            if column.share_of(code for code in guesses if guesses[code] != "fha") > _MOST:
                continue
            if name == "loan_id" and fit.questions:
                del matches[name]
                assumptions.append(f"{column} repeats in rows that differ, so each row is a loan.")
                continue
            matches[name] = replace(
                match, fit=replace(fit, codes=fit.codes | guesses, questions=())
            )
            assumptions += fit.questions
            assumptions += (
                f"In {column}, {code!r} is {ours or 'unknown'}." for code, ours in guesses.items()
            )
        questions = [text for match in matches.values() for text in _questions(match)]
        return replace(self, matches=matches, assumptions=assumptions, column_questions=questions)

    @property
    def map(self) -> MapFile:
        fits = {name: match.fit for name, match in self.matches.items()}
        values = {name: _translations(match) for name, match in self.matches.items()}
        mapping = MapFile(
            sheets=list(self.sheets),
            number_rows="loan_id" not in self.matches,
            columns={name: match.column.title for name, match in self.matches.items()}
            | {**self.details},
            constants=dict(self.constants),
            formats={name: fit.date_format for name, fit in fits.items() if fit.date_format},
            scale={name: fit.scale for name, fit in fits.items() if fit.scale},
            values={name: codes for name, codes in values.items() if codes},
        )
        return with_servicing(mapping, self.servicing)

    def toml(self, findings: Sequence[str] = ()) -> str:
        """The `map` as a file would have it, below comments on what it assumes and asks."""
        return "\n".join(self._lines(findings)).strip() + "\n"

    def _lines(self, findings: Sequence[str]) -> Iterator[str]:
        remarks = [
            *(labelled(one.severity, one.text) for one in self.sheet_warnings),
            *(f"UNSURE: {question}" for question in self.questions),
            *(f"Assumed: {assumption}" for assumption in self.assumptions),
            *(f"Assumed: {text}" for m in self.servicing.values() for text in m.fit.assumptions),
            *findings,
            *([f"Not used: {', '.join(self.unused)}."] if self.unused else []),
        ]
        yield from (f"# {r if r.isprintable() else ascii(r)}" for r in remarks)
        mapping = self.map
        if mapping.sheets:
            yield f"sheets = [{', '.join(map(_quoted, mapping.sheets))}]"
        if mapping.number_rows:
            yield "number_rows = true"
        sections = {
            "columns": {name: _quoted(title) for name, title in mapping.columns.items()},
            "constants": {name: _quoted(value) for name, value in mapping.constants.items()},
            "formats": {name: _quoted(form) for name, form in mapping.formats.items()},
            "scale": {name: f"{factor:g}" for name, factor in mapping.scale.items()},
        }
        for name, codes in mapping.values.items():
            sections[f"values.{name}"] = {_quoted(code): _quoted(codes[code]) for code in codes}
        for section, entries in sections.items():
            if entries:
                yield f"\n[{section}]"
                yield from (f"{key} = {value}" for key, value in entries.items())


def propose(tables: Mapping[Grid, Row], sheets: Sequence[str] = ()) -> Proposal:
    """One map for the columns that the tables share. `sheets` names them in a larger workbook."""
    table = shared_columns(tables)
    possible = candidates(table)
    best = best_matches(possible)
    # A vague match, such as "Due Date" for the origination's, gives way to a servicing field.
    servicing = servicing_matches(table, [m.column.title for m in best.values() if m.is_named])
    if "loan_amount" in best and _is_original(best["loan_amount"], servicing):
        del servicing[BALANCE]
    of_today = [match.column for match in servicing.values()]
    best = best_matches([match for match in possible if match.column not in of_today])
    matches = {name: m for name, m in best.items() if name in _ESSENTIAL or not _questions(m)}
    assumptions = [text for match in matches.values() for text in match.fit.assumptions]
    assumptions += [_left_out(match) for name, match in best.items() if name not in matches]
    questions = [text for match in matches.values() for text in _questions(match)]
    constants = dict.fromkeys(_namesakes(table, matches), "")
    if "loan_id" not in matches:
        assumptions.append("No column identifies the loans, so each row is one.")
    if "origination_date" not in matches:
        constants["origination_date"] = UNKNOWN
    if "segment" not in matches:
        constants["segment"] = CONVENTIONAL
        assumptions.append("No column gives the loan type, so every loan is conventional.")
    titles = {match.column.title for match in (*matches.values(), *servicing.values())}
    details = detail_titles(table, taken=titles)
    read_anyway = {
        simplified(name) for name in (*loan_tape.FIELDS.keys() - NAMINGS, SIMULATED_MARK)
    }
    return Proposal(
        matches,
        constants,
        sheets,
        assumptions,
        questions,
        details=details,
        servicing=servicing,
        unused=[
            column.title
            for column in table
            if column.title not in titles and simplified(column.title) not in read_anyway
            if not column.is_empty and column.title not in details.values()
        ],
    )


def shared_columns(tables: Mapping[Grid, Row]) -> list[TapeColumn]:
    """The columns that every one of the tables has, with the rows of them all."""
    first, *others = tables.values()
    shared = (
        title if all(title in other.cells for other in others) else "" for title in first.cells
    )
    header = replace(first, cells=tuple(shared))
    return columns_of(
        header, (batch for grid, own in tables.items() for batch in _batches(grid, own, header))
    )


def _is_original(amount: Match, servicing: Mapping[str, Match]) -> bool:
    """A plain "Balance" is the original one if it is round, and nothing else is of a later day."""
    is_alone = {name: m.column for name, m in servicing.items()} == {BALANCE: amount.column}
    is_round = amount.column.amounts * (amount.fit.scale or 1) % 25 == 0
    return is_alone and 2 * is_round.sum() > is_round.count()


def _batches(grid: Grid, own_header: Row, header: Row) -> Iterator[pl.DataFrame]:
    """A table's rows, with each column named by the place of its title in `header`."""
    places = {
        str(place): place if own_header[place] == title else own_header.cells.index(title)
        for place, title in enumerate(header.cells)
        if title
    }
    return grid.batches(replace(grid.under(own_header, {}), columns=places))


def _questions(match: Match) -> list[str]:
    unknown = list(map(repr, match.fit.unknown_codes))
    if not unknown:
        return list(match.fit.questions)
    answers = sorted({*loan_tape.words_for(match.field).values()}) or (
        ("yes", "no") if loan_tape.FIELDS[match.field].type == "BOOLEAN" else ("a number",)
    )
    question = (
        f"What is {', '.join(unknown)} in {match.column}? Under [values.{match.field}], give "
        f'{", ".join(answers)}, or "" for a missing value.'
    )
    return [*match.fit.questions, question]


def _left_out(match: Match) -> str:
    unknown = list(map(repr, match.fit.unknown_codes))
    why = f"It holds {', '.join(unknown[:5])}." if unknown else match.fit.questions[0]
    return f"{match.column} is not read as {match.field}. {why}"


def _namesakes(table: Sequence[TapeColumn], matches: Mapping[str, Match]) -> list[str]:
    """Fields whose name a column has, without their values. A tape would read it unless told."""
    used = {match.column.title for match in matches.values()}
    names = {simplified(c.title) for c in table if c.title not in used and not c.is_empty}
    return [n for n in NAMINGS if simplified(n) in names and n not in (*matches, "loan_id")]


def _translations(match: Match) -> dict[str, str]:
    """The codes, unless the tape understands every one of them as it is."""
    known = {key: "yes" if is_yes else "no" for key, is_yes in YES_NO.items()}
    if match.field in loan_tape.FIELDS:
        known |= {as_key(word): ours for word, ours in loan_tape.words_for(match.field).items()}
    codes = match.fit.codes
    return {} if all(known.get(as_key(code)) == codes[code] for code in codes) else codes


def _quoted(value: str) -> str:
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped)
