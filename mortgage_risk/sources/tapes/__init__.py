"""The tables that users make themselves: loan tapes, their histories, totals and benchmarks."""
