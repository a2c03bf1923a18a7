"""What an array holds. The element type carries meaning here, so annotations name it.

Kernels are compiled for exactly these types, and take contiguous arrays.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ids: TypeAlias = NDArray[np.uint32]  # numbers of nodes or arcs, or places in an array
Links: TypeAlias = NDArray[np.int32]  # the same, where -1 stands for none
Wholes: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Signs: TypeAlias = NDArray[np.int8]
Bytes: TypeAlias = NDArray[np.uint8]
Numbers: TypeAlias = NDArray[Any]  # a column: whole numbers if all are whole, and else reals
BigInts: TypeAlias = NDArray[np.object_]  # Python's integers, of any size
Array: TypeAlias = NDArray[Any]  # for helpers that take any array
