"""Dollars lost: the life model's defaults, times the chance of a sale, the balance and severity.

`severity` says what a default costs, `cover` what insurers and guarantors pay of that, `scenarios`
what the economy does, and `expected_losses` puts them together. docs/models.md has the method.
"""
