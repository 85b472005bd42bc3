"""The sum of two independent amounts on one even grid."""

from collections.abc import Sequence
from math import ceil, log2

import numpy as np

from reservecli.core.arrays import Floats


def convolve(first: Floats, second: Floats, odd_factors: Sequence[int] = (1, 3, 5, 9, 15)) -> Floats:
    """total[k] = sum over j of first[j] * second[k - j], for probabilities, by the fast Fourier transform.

    The transform is quick only for a size with small factors, so its size is one of `odd_factors` times a power of 2.
    """
    length = len(first) + len(second) - 1
    size = min(factor << max(0, ceil(log2(length / factor))) for factor in odd_factors)
    total = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)
    return np.maximum(total[:length], 0)
