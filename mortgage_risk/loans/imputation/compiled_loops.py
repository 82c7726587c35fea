"""The compiled loops of the regressions, each of which NumPy would take several passes over.

Places are unsigned, which spares each look-up a test for a negative index.
"""

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.arrays.compiling import compiled, fused
from mortgage_risk.arrays.groups import Floats

Places = NDArray[np.uint32]

_BLOCK = 512  # loans whose numbers stay in the processor's cache from one chain to the next


def places_of(mask: NDArray[np.bool_]) -> Places:
    return np.flatnonzero(mask).astype(np.uint32)


@fused
def add_numbers(sums: Floats, first: int, coefficients: Floats, numbers: Floats) -> None:
    """`sums[:, first:] += coefficients @ numbers`. BLAS is slow with so few rows."""
    terms, loans = numbers.shape
    for start in range(0, loans, _BLOCK):
        stop = min(start + _BLOCK, loans)
        for chain in range(len(sums)):
            total, on = sums[chain, first + start : first + stop], coefficients[chain]
            for term in range(0, terms - 3, 4):
                a, b, c, d = on[term], on[term + 1], on[term + 2], on[term + 3]
                w, x = numbers[term, start:stop], numbers[term + 1, start:stop]
                y, z = numbers[term + 2, start:stop], numbers[term + 3, start:stop]
                for loan in range(len(total)):
                    total[loan] += a * w[loan] + b * x[loan] + c * y[loan] + d * z[loan]
            for term in range(terms - terms % 4, terms):
                a, w = on[term], numbers[term, start:stop]
                for loan in range(len(total)):
                    total[loan] += a * w[loan]


@compiled
def add_levels(sums: Floats, coefficients: Floats, codes: Places) -> None:
    """`sums += coefficients[:, codes].sum(axis=1)`."""
    for chain in range(len(sums)):
        for category in range(len(codes)):
            for loan in range(codes.shape[1]):
                sums[chain, loan] += coefficients[chain, codes[category, loan]]


@fused
def add_moving(sums: Floats, coefficients: Floats, moving: Floats) -> None:
    """Add to the first loans' sums. `moving` is by loan, chain and predictor."""
    loans, chains, terms = moving.shape
    for loan in range(loans):
        for chain in range(chains):
            total = 0.0
            for term in range(terms):
                total += coefficients[chain, term] * moving[loan, chain, term]
            sums[chain, loan] += total


@compiled
def sum_by_level(sums: Floats, codes: Places, values: Floats) -> None:
    """Add each loan's row of `values` to the row of `sums` for each of its codes."""
    for loan in range(len(values)):
        for category in range(len(codes)):
            level = codes[category, loan]
            for column in range(values.shape[1]):
                sums[level, column] += values[loan, column]


@compiled
def count_pairs(counts: Floats, codes: Places) -> None:
    """Count the loans that have each two levels."""
    for loan in range(codes.shape[1]):
        for one in range(len(codes)):
            for other in range(len(codes)):
                counts[codes[one, loan], codes[other, loan]] += 1.0


@compiled
def take(taken: Floats, values: Floats, rows: Places, columns: Places) -> None:
    """`taken[:] = values[rows][:, columns]`."""
    for place in range(len(rows)):
        row = rows[place]
        for column in range(len(columns)):
            taken[place, column] = values[row, columns[column]]


@compiled
def put_moving(moving: Floats, loans: Places, first: int, terms: Floats) -> None:
    """`moving[loans, :, first : first + len(terms)] = terms.T`."""
    for place in range(len(loans)):
        loan = loans[place]
        for chain in range(moving.shape[1]):
            for term in range(len(terms)):
                moving[loan, chain, np.uint64(first + term)] = terms[term, chain, place]


@fused
def invert_roots(inverses: Floats, roots: Floats) -> None:
    """Invert each lower triangular root by forward substitution. `inverses` start at zero."""
    for matrix in range(len(roots)):
        for row in range(roots.shape[1]):
            inverse, scale = inverses[matrix, row], 1 / roots[matrix, row, row]
            inverse[row] = scale
            for earlier in range(row):
                factor, above = scale * roots[matrix, row, earlier], inverses[matrix, earlier]
                for column in range(earlier + 1):
                    inverse[column] -= factor * above[column]
