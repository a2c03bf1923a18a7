"""What an array holds. The element type carries meaning here, so annotations name it.

A kernel is compiled for the dtypes that its annotations list. A number after them is that of the
dimensions, if it is not 1.
"""

from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
else:
    ArrayLike = Any  # importing the real one takes a tenth of a small solve's start

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]  # for helpers that take any array
# Numbers of nodes or arcs, or places in an array.
Ids: TypeAlias = Annotated[Array, np.dtype(np.uint32)]
Links: TypeAlias = Annotated[Array, np.dtype(np.int32)]  # the same, where -1 stands for none
Wholes: TypeAlias = Annotated[Array, np.dtype(np.int64)]
Reals: TypeAlias = Annotated[Array, np.dtype(np.float64)]
# A column: whole numbers if all are whole, and else reals.
Numbers: TypeAlias = Annotated[Array, np.dtype(np.int64), np.dtype(np.float64)]
# Ids in whichever width they come.
Indices: TypeAlias = Annotated[Array, np.dtype(np.uint32), np.dtype(np.int64), np.dtype(np.int32)]
Mask: TypeAlias = Annotated[Array, np.dtype(np.bool_)]
Signs: TypeAlias = Annotated[Array, np.dtype(np.int8)]
Bytes: TypeAlias = Annotated[Array, np.dtype(np.uint8)]
BigInts: TypeAlias = Array  # Python's integers, of any size
Record: TypeAlias = Any  # one element of a structured array
