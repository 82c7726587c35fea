"""The systems that the commands run on."""

import os
import platform
import sys

from mortgage_risk.errors import MortgageRiskError

OVERRIDE = "MORTGAGE_RISK_ANY_SYSTEM"
_SUPPORTED = ("Linux", "Darwin")


def require_supported_system() -> None:
    """Publishing replaces files that may be open, which is safe only by these systems' rules."""
    system, bits = platform.system(), 64 if sys.maxsize > 2**32 else 32
    if (system in _SUPPORTED and bits == 64) or os.environ.get(OVERRIDE) == "1":
        return
    raise MortgageRiskError(
        f"mortgage-risk supports 64-bit Linux and macOS, and this is {bits}-bit {system}. On "
        f"Windows, install it under WSL 2. To try it here at your own risk, set {OVERRIDE}=1."
    )
