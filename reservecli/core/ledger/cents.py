"""Amounts in whole cents. They are held as floats, which add exactly up to 2^53 and can be blank."""

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Floats


def to_cents(amounts: ArrayLike) -> Floats:
    """Round amounts of money to whole cents."""
    return rounded(100 * np.asarray(amounts, dtype=float))


def rounded(cents: ArrayLike) -> Floats:
    """To whole numbers, with halves away from zero. A half that binary fractions have left just short is a half."""
    size = np.abs(cents)
    slack = np.clip(1e-13 * size, 1e-6, 1e-3)
    return np.asarray(np.sign(cents) * np.floor(size + 0.5 + slack))


def spread(amounts: ArrayLike, *keys: ArrayLike) -> Floats:
    """Share whole cents among the rows of the keys, so that the shares add up exactly.

    Row i gets A k_i / sum(k), rounded towards zero, with negative keys taken as zero. The odd cents go to the largest
    remainders, and among equal ones to the first rows. If no row has a positive key the next key is used, and after
    the last the shares are equal. Keys with columns spread one amount down each column.
    """
    weights = np.ones(np.broadcast_shapes(*map(np.shape, keys)))
    for key in reversed(keys):
        positive = np.fmax(np.asarray(key, dtype=float), 0)
        weights = np.where(positive.any(axis=0), positive, weights)
    size = np.abs(amounts)
    exact = size * weights / weights.sum(axis=0)
    shares = np.floor(exact)
    remainders = np.round(exact - shares, 6)  # So that a tie is not broken by the last bit of a division.
    rank = np.argsort(np.argsort(-remainders, axis=0, kind="stable"), axis=0)
    shares += rank < size - shares.sum(axis=0)
    return np.asarray(np.sign(amounts) * shares)
