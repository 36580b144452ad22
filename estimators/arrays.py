"""The array type that estimators and policies pass around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]


def floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=np.float64)
