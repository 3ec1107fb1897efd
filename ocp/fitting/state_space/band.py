"""Symmetric positive definite band matrices, at a cost that is linear in their order.

A matrix H is held as `band[j, k]` = H[j + k, j], and so is its Cholesky factor L. In square blocks
as wide as the band, L has D on its diagonal and E below it. With M = E·D⁻¹, the blocks of Σ = H⁻¹
that lie within the band follow from the last to the first (Takahashi, Fagan and Chin 1973):

    Σ[t+1, t] = −Σ[t+1, t+1]·M,    Σ[t, t] = D⁻ᵀD⁻¹ − Mᵀ·Σ[t+1, t]
"""

import numpy as np
from scipy.linalg import lapack

from ocp.core.expression import Array

LEAST_BLOCK = 32  # smaller blocks would spend their time in Python's loop


def cholesky(band: Array) -> Array | None:
    """The factor, or None if the matrix is not positive definite."""
    factor, failure = lapack.dpbtrf(band.T, lower=1)
    return None if failure or not np.isfinite(factor[0]).all() else np.asarray(factor.T)


def solve(factor: Array, right: Array) -> Array:
    """H⁻¹·right, for a vector or a matrix."""
    return np.asarray(lapack.dpbtrs(factor.T, right, lower=1)[0])


def inverse(factor: Array) -> Array:
    """The band of H⁻¹."""
    order, width = factor.shape
    size = max(width - 1, LEAST_BLOCK)
    count = -(-order // size)
    padded = np.zeros((count * size, width))
    padded[:order], padded[order:, 0] = factor, 1.0
    columns = np.arange(size)[:, None]
    rows = columns + np.arange(width)
    blocks = np.zeros((count, 2 * size, size))  # each diagonal block, with the one below it
    blocks[:, rows, columns] = padded.reshape(count, size, width)
    later = np.zeros((size, size))
    for block in blocks[::-1]:
        inverted = lapack.dtrtri(block[:size], lower=1)[0]
        multiplier = block[size:] @ inverted
        block[size:] = -later @ multiplier
        block[:size] = later = inverted.T @ inverted - multiplier.T @ block[size:]
    return np.asarray(blocks[:, rows, columns].reshape(-1, width)[:order])
