"""Typical magnitudes, from a sample of those that are finite and not 0."""

import math

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._util.arrays import Reals

SAMPLE = 4096
SAMPLE_ROOM = 2 * SAMPLE + 1


def quantile(values: Reals, share: float) -> float:
    """0 if there is no such magnitude."""
    return sampled_quantile(values, share, np.empty(min(len(values), SAMPLE_ROOM)))


@kernel
def sampled_quantile(values: Reals, share: float, scratch: Reals) -> float:
    """`scratch` has SAMPLE_ROOM or the length of the values, and may be the same array."""
    usable = 0
    for k in range(len(values)):
        usable += (values[k] != 0) & (abs(values[k]) < math.inf)
    count, stride, wait = 0, usable // SAMPLE | 1, 0
    # Where nearly all are usable, the sample need not look at the others.
    leap = stride if 2 * usable > len(values) else 1
    for k in range(0, len(values), leap):
        if values[k] != 0 and abs(values[k]) < math.inf and count < len(scratch):
            if wait <= 0:
                scratch[count], count, wait = abs(values[k]), count + 1, stride
            wait -= leap
    return _select(scratch, count, int(share * (count - 1))) if count else 0.0


@step
def _select(values: Reals, count: int, rank: int) -> float:
    """Hoare's selection."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j], i, j = values[j], values[i], i + 1, j - 1
        low, high = (i if j < rank else low), (j if rank < i else high)
    return float(values[rank])
