"""What users can vary in `settings.toml`. Each default is given with its source."""

from pathlib import Path

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.fetching.settings import FetchSettings
from mortgage_risk.loans.settings import (
    CleaningSettings,
    DuplicateSettings,
    ImputationSettings,
    OutcomeSettings,
    WeightSettings,
)
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    ShockSettings,
    StressedDefaultSettings,
)
from mortgage_risk.sections import OURS, Section, setting
from mortgage_risk.toml_models import Model, parse_toml


class RunSettings(Section):
    heading = "run"

    workers: int | None = setting(
        None, "Worker processes. Unset, one for each core, up to four.", OURS, ge=1
    )
    scheduler: str | None = setting(
        None, "A Dask scheduler's address, to run the tasks on its cluster.", OURS, min_length=1
    )
    scheduler_seconds: float = setting(
        10, "How long to wait for it to answer, or to have a worker.", OURS, gt=0
    )
    settle_seconds: float = setting(
        120, "How long raw/ must be still before the sensor runs it.", OURS, ge=0
    )
    imputed_share_jump: float = setting(
        0.25, "A year's rise in an imputed share at which a check warns.", OURS, gt=0
    )


class Settings(Model):
    outcomes: OutcomeSettings = OutcomeSettings()
    cleaning: CleaningSettings = CleaningSettings()
    duplicates: DuplicateSettings = DuplicateSettings()
    weights: WeightSettings = WeightSettings()
    imputation: ImputationSettings = ImputationSettings()
    stressed_default: StressedDefaultSettings = StressedDefaultSettings()
    analyses: AnalysisSettings = AnalysisSettings()
    hcai: HcaiSettings = HcaiSettings()
    shock: ShockSettings = ShockSettings()
    access: AccessSettings = AccessSettings()
    scorecards: ScorecardSettings = ScorecardSettings()
    outstanding: OutstandingSettings = OutstandingSettings()
    evidence: EvidenceSettings = EvidenceSettings()
    fetch: FetchSettings = FetchSettings()
    run: RunSettings = RunSettings()


def for_results(settings: Settings) -> Settings:
    """Without the settings that cannot change a figure."""
    return settings.model_copy(update={"run": RunSettings(), "fetch": FetchSettings()})


def load_settings(path: Path) -> Settings:
    """Read a settings file. Without one, every setting has its default."""
    if not path.exists():
        return Settings()
    try:
        return parse_toml(Settings, path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
