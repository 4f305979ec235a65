"""How `stereo-depth` is judged."""

import numpy as np
from numpy.typing import NDArray


def share_wrong(output: NDArray[np.int64], reference: NDArray[np.int64]) -> float:
    """The share of all pixels whose disparity is more than 1 off, those that the right camera cannot see included."""
    return np.count_nonzero(abs(output - reference) > 1) / output.size
