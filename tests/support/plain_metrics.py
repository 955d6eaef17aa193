"""The metrics as their definitions read, in float64 and with no shortcut: the check on the kernels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from analysis.metrics import pyramid

LO0, LO, BAND = (np.pad(taps, (len(taps) - 1, 0), mode="reflect") for taps in (pyramid.LO0, pyramid.LO, pyramid.BAND))
BAND[:3] *= -1


def correlated(picture, taps):
    padded = np.pad(picture, len(taps) // 2, mode="reflect")
    return np.einsum("yxij,ij->yx", sliding_window_view(padded, taps.shape), taps)


def band(frame):
    level = correlated(frame.astype(float), LO0)
    for _ in range(3):
        level = correlated(level, LO)[::2, ::2]
    return correlated(level, BAND)


def entropies(subband):
    patches = sliding_window_view(subband[: subband.shape[0] // 3 * 3, : subband.shape[1] // 3 * 3], (3, 3))
    covariance = np.cov(patches.reshape(-1, 9).T, bias=True)
    eigenvalues = np.linalg.eigvalsh(covariance)
    blocks = patches[::3, ::3].reshape(-1, 9)
    s = np.einsum("bi,ij,bj->b", blocks, np.linalg.pinv(covariance, 1e-12, hermitian=True), blocks) / 9
    positive = eigenvalues[eigenvalues > 1e-12 * eigenvalues.max()]
    return s, sum(np.log2(s * value + 0.1) + np.log(2 * np.pi * np.e) for value in positive)


def strred(reference, distorted):
    def scaled_entropies(first, second):
        (s, h), (s_diff, h_diff) = entropies(band(first)), entropies(band(first) - band(second))
        return np.array([h * np.log2(1 + s), h_diff * np.log2(1 + s) * np.log2(1 + s_diff)])

    pairs = [
        np.abs(scaled_entropies(*reference[n : n + 2]) - scaled_entropies(*distorted[n : n + 2])).mean(axis=1)
        for n in range(0, len(reference) - 1, 2)
    ]
    return np.prod(np.mean(pairs, axis=0))


def psnr(x, y):
    return 10 * np.log10(255**2 / np.mean((x.astype(float) - y) ** 2))


def ssim_and_structure(x, y):
    def windowed(picture):
        return ndimage.gaussian_filter(picture, 1.5, radius=5)[5:-5, 5:-5]

    x, y = x.astype(float), y.astype(float)
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    mx, my = windowed(x), windowed(y)
    structure = (2 * (windowed(x * y) - mx * my) + c2) / (windowed(x * x) - mx**2 + windowed(y * y) - my**2 + c2)
    return np.mean(structure * (2 * mx * my + c1) / (mx**2 + my**2 + c1)), structure.mean()


def msssim(x, y):
    product = 1.0
    for weight in (0.0448, 0.2856, 0.3001, 0.2363):
        product *= ssim_and_structure(x, y)[1] ** weight
        x, y = (sliding_window_view(picture, (2, 2))[::2, ::2].mean(axis=(2, 3)) for picture in (x, y))
    return product * ssim_and_structure(x, y)[0] ** 0.1333


def siti(frames):
    frames = np.array(frames, float)
    si = max(np.hypot(ndimage.sobel(frame, 0), ndimage.sobel(frame, 1))[1:-1, 1:-1].std() for frame in frames)
    return si, np.diff(frames, axis=0).std(axis=(1, 2)).max()
