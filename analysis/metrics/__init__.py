"""Quality metrics on 8-bit luma planes."""

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
"""Shape (rows, columns), as stored. The rows may be strided."""
