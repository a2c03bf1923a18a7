"""Eight doubles that compiled code keeps in registers, and works on at once.

The compiler vectorises a long loop by itself, but not a small tile of a matrix product. On a
machine with narrower registers it splits these.
"""

from typing import Any

from netrelax._jit.intrinsics import ONLY_COMPILED

LANES = 8


def spread(value: float) -> Any:
    """The value in every lane."""
    raise TypeError(ONLY_COMPILED)


def load_lanes(array: Any, index: int) -> Any:
    """array[index : index + LANES], all of which must exist."""
    raise TypeError(ONLY_COMPILED)


def store_lanes(array: Any, index: int, lanes: Any) -> None:
    """Set array[index : index + LANES]."""
    raise TypeError(ONLY_COMPILED)


def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """a * b + c, lane by lane."""
    raise TypeError(ONLY_COMPILED)


def keep_from(lanes: Any, first: int) -> Any:
    """With 0 in the lanes before `first`."""
    raise TypeError(ONLY_COMPILED)


def lane_sum(lanes: Any) -> float:
    """The sum of all lanes."""
    raise TypeError(ONLY_COMPILED)
