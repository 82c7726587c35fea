"""The systems that the commands run on."""

import ctypes
import os
import platform
import sys

from mortgage_risk.errors import MortgageRiskError

OVERRIDE = "MORTGAGE_RISK_ANY_SYSTEM"
_SUPPORTED = ("Linux", "Darwin")
_M_ARENA_MAX = -8  # of glibc's `mallopt`


def require_supported_system() -> None:
    """Publishing replaces files that may be open, which is safe only by these systems' rules."""
    system, bits = platform.system(), 64 if sys.maxsize > 2**32 else 32
    if (system in _SUPPORTED and bits == 64) or os.environ.get(OVERRIDE) == "1":
        return
    raise MortgageRiskError(
        f"mortgage-risk supports 64-bit Linux and macOS, and this is {bits}-bit {system}. On "
        f"Windows, install it under WSL 2. To try it here at your own risk, set {OVERRIDE}=1."
    )


def spare_address_space() -> None:
    """Under `ulimit -v`, stop the libraries from reserving gigabytes that they never use.

    That costs some speed, and works only before Polars and NumPy are imported.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    import resource  # Windows has none

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        os.environ.setdefault("_RJEM_MALLOC_CONF", "retain:false")  # Polars' allocator
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
