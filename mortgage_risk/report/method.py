"""The words in which a page states those parts of the method that settings can change."""

from dataclasses import dataclass, field

from mortgage_risk.config.run_settings import Settings, recorded_settings
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.stressed_default.settings import ShockSettings, StressedDefaultSettings
from mortgage_risk.store.provenance import ABOUT
from mortgage_risk.store.rows import Read
from mortgage_risk.vocabulary.phrases import in_words, years_in_words

_NUMBERS = {1: "one", 2: "two", 3: "three", 4: "four", 5: "five", 100: "a hundred"}


@dataclass(frozen=True)
class Method:
    settings: Settings = field(default_factory=Settings)

    @classmethod
    def of(cls, read: Read) -> "Method":
        return cls(recorded_settings(read(ABOUT).rows(), ABOUT.name))

    @property
    def cohort(self) -> str:
        """The years of the loans that fill the default tables."""
        return years_in_words(self.settings.of(StressedDefaultSettings).cohort_years)

    @property
    def crisis(self) -> str:
        return self._stress("the crisis of 2007")

    @property
    def crisis_in_brief(self) -> str:
        return self._stress("2007")

    @property
    def shock(self) -> str:
        """How local house prices fall."""
        shock, usual = self.settings.of(ShockSettings), ShockSettings()
        clauses = {
            "min_depth": f", or {_percent(shock.min_depth)} below it if that is further",
            "expected_inflation": f", less {_percent(shock.expected_inflation)} yearly inflation",
            "min_loss": f", and by at least {_percent(shock.min_loss)}",
        }
        changed = (
            text for key, text in clauses.items() if getattr(shock, key) != getattr(usual, key)
        )
        return (
            f"over {_counted(shock.horizon_years, 'year')}, as far below their trend as they have "
            f"ever been{''.join(changed)}"
        )

    @property
    def shock_in_brief(self) -> str:
        if inflation := self.settings.of(ShockSettings).expected_inflation:
            return f"a severe fall in prices, less {_percent(inflation)} yearly inflation"
        return "a severe fall in real (inflation-adjusted) prices"

    @property
    def not_owed(self) -> str:
        """Why a shock CLTV is more than a borrower would owe."""
        offsets = "" if self.settings.of(ShockSettings).expected_inflation else " and inflation"
        return f"Repayments{offsets} would leave the true ratio lower."

    @property
    def forbearance(self) -> str:
        """Why loans that were being paid in 2020 have defaulted so much."""
        counted = (
            "Those months count as late here"
            if self.settings.of(OutcomeSettings).count_forbearance
            else "Those months count as late wherever a file does not mark them"
        )
        return (
            "In 2020-21, forbearance let borrowers pause their payments. "
            f"{counted}, though most such loans recovered."
        )

    @property
    def denials(self) -> str:
        """What a denial rate counts beside ordinary applications."""
        access = self.settings.of(AccessSettings)
        kinds = [
            "denied preapprovals",
            *([] if access.first_liens_only else ["second mortgages"]),
            *([] if access.owner_occupied_only else ["investors"]),
        ]
        return f"including {in_words(kinds)}"

    @property
    def fixed_period(self) -> str:
        """An adjustable rate that is fixed for less is a risky product."""
        months = self.settings.hcai.min_fixed_months
        return _counted(months, "month") if months % 12 else _counted(months // 12, "year")

    @property
    def bad_year(self) -> str:
        """The chance of the year whose loss is unexpected."""
        years = round(1 / (1 - self.settings.outstanding.confidence))
        return f"one in {_NUMBERS.get(years, f'{years:,}')}"

    @property
    def confidence(self) -> str:
        """The settings give the level of two measures' intervals, and the others' is 95%."""
        levels = {0.95, self.settings.hcai.confidence, self.settings.stressed_default.confidence}
        return " or ".join(map(_percent, sorted(levels)))

    def _stress(self, usual: str) -> str:
        is_usual = self.cohort == years_in_words(StressedDefaultSettings().cohort_years)
        return usual if is_usual else f"what the loans of {self.cohort} went through"


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _counted(number: int, unit: str) -> str:
    return f"{_NUMBERS.get(number, number)} {unit}{'' if number == 1 else 's'}"
