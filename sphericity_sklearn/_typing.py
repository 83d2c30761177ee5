"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
NameArray: TypeAlias = NDArray[np.object_]
Index: TypeAlias = slice | IntArray
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

#: A two-dimensional NumPy array or SciPy sparse array.
Matrix: TypeAlias = Any
#: What users pass as data: an array, a list, or a pandas or polars object.
TableLike: TypeAlias = Any
