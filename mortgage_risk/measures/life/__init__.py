"""A loan's life: each quarter's chance of default and of payoff, along a path of the economy.

`terms` says what the two logits are made of, `paths` gives the economy, `projection` walks loans
along it, and `fitting` estimates the logits. docs/models.md describes the model for a validator.
"""
