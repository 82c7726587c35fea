"""The `mortgage-risk` command."""

from mortgage_risk.cli.commands import main

__all__ = ["main"]
