"""The settings of downloads."""

from typing import Literal

from mortgage_risk.config.sections import OURS, Section, setting


class FetchSettings(Section):
    heading = "fetch"

    scheduled: list[Literal["house-prices", "cpi", "rates", "unemployment", "scf", "nmdb"]] = (
        setting([], "What the quarterly schedule fetches first.", OURS)
    )
    contact: str | None = setting(
        None,
        "Your email address, sent in the User-Agent. BLS asks for one.",
        OURS,
        pattern="^[ -~]+$",
    )
    mirror: str | None = setting(
        None,
        "A server that has the publishers' paths, to use in their place.",
        OURS,
        pattern="^https?://",
    )
    timeout_seconds: float = setting(60, "Longest silence from a server.", OURS, gt=0)
    retries: int = setting(4, "Further tries after a failure that may pass.", OURS, ge=0)
    backoff_seconds: float = setting(2, "First pause between tries. It doubles.", OURS, ge=0)
