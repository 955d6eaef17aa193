"""Quality metrics on 8-bit luma planes."""

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
"""Shape (rows, columns), as stored. The rows may be strided."""

METRICS = ("strred", "stsq", "psnr", "ssim", "msssim", "vmaf")
"""What can be computed from a video and its reference, in the order of `score`'s columns."""
