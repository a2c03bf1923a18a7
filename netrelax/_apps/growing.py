"""Columns that grow a value or an array at a time, as in a model that is being built."""

from typing import Any

import numpy as np

from netrelax._util.arrays import Array, Numbers
from netrelax._util.errors import InputError
from netrelax._util.numbers import as_real, exact_column


class Growing:
    """It holds integers until its first other number. Single values wait in `pending`."""

    def __init__(self) -> None:
        self._values, self._count = np.zeros(0, np.int64), 0
        self.pending: list[Any] = []

    def __len__(self) -> int:
        return self._count + len(self.pending)

    @property
    def values(self) -> Numbers:
        if self.pending:
            waiting = checked(self.pending)
            self.pending.clear()
            self.put(
                slice(self._count, self._count + len(waiting)), waiting, self._count + len(waiting)
            )
        return self._values[: self._count]

    def extend(self, values: Numbers) -> None:
        count = len(self.values)
        self.put(slice(count, count + len(values)), values, count + len(values))

    def put(self, places: Array | slice, values: Numbers, count: int = 0) -> None:
        """Set these places, and grow with zeros to `count` values if there are fewer."""
        if len(self.values) < count:
            if count > len(self._values):
                room = np.zeros(max(count, 2 * self._count), self._values.dtype)
                room[: self._count] = self._values[: self._count]
                self._values = room
            self._count = count
        if values.dtype.kind == "f":
            self._values = as_real(self._values)
        self._values[: self._count][places] = (
            values if self._values.dtype == values.dtype else as_real(values)
        )


def checked(values: Any) -> Numbers:
    """As int64 where that loses nothing, and else as doubles."""
    array = np.asarray(values)
    if array.dtype.kind in "bi" or (array.dtype.kind == "u" and array.itemsize < 8):
        return array.astype(np.int64, copy=False).ravel()
    try:
        return exact_column(
            values if isinstance(values, list) and array.ndim == 1 else array.ravel(),
            "a value",
            is_bound=True,
        )[0]
    except InputError as error:
        raise TypeError(str(error)) from None
