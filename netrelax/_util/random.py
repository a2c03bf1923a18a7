"""Random integers that depend on the seed alone, not on the machine or on numpy's version."""

import numpy as np

from netrelax._util.arrays import Array, Mask, Wholes

# The increment and multipliers of the SplitMix64 mixing function.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def _mix(words: Array) -> Array:
    for shift, multiplier in _ROUNDS:
        words ^= words >> np.uint64(shift)
        words *= np.uint64(multiplier)
    words ^= words >> np.uint64(31)
    return words


class Random:
    """The k-th word is a hash of the seed and k, so that whole arrays are drawn at once."""

    def __init__(self, seed: int) -> None:
        self._origin = _mix(np.array([seed % 2**64], np.uint64))
        self._drawn = 0

    def _words(self, count: int) -> Array:
        counter = np.arange(self._drawn + 1, self._drawn + count + 1, dtype=np.uint64)
        self._drawn += count
        return _mix(counter * _INCREMENT + self._origin)

    def between(self, low: int | Array, high: int | Array, count: int) -> Wholes:
        """Uniform integers from low to high, both included."""
        span = np.asarray(high - low + 1).astype(np.uint64)
        values: Array = (self._words(count) % span).astype(np.int64) + low
        return values

    def chance(self, percent: int, count: int) -> Mask:
        return self.between(0, 99, count) < percent

    def permutation(self, count: int) -> Wholes:
        return np.argsort(self._words(count))  # the words are distinct, so any sort agrees

    def split(self, totals: Wholes, counts: Wholes) -> Wholes:
        """Divide totals[g] into counts[g] uneven positive parts, for each group g in turn.

        Half is shared evenly on average, and the rest lands on random members of the group.
        """
        group = np.repeat(np.arange(len(counts)), counts)
        first = np.cumsum(counts) - counts
        share = ((totals - counts) // counts)[group]
        kept = self.between(0, share, len(group))
        parts = 1 + kept
        np.add.at(
            parts, first[group] + self.between(0, counts[group] - 1, len(group)), share - kept
        )
        parts[first + self.between(0, counts - 1, len(counts))] += (totals - counts) % counts
        return parts
