import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from analysis.errors import DataError
from analysis.metrics.psnr import psnr
from analysis.metrics.pyramid import band
from analysis.metrics.siti import siti
from analysis.metrics.ssim import ssim, ssim_and_msssim
from analysis.metrics.strred import statistics, strred, stsq
from tests.support import plain_metrics as plain


def footage(rows, columns, frames=4):
    """Smooth noise, and a noisier copy."""
    rng = np.random.default_rng(rows * columns)
    clean = 128 + 300 * ndimage.gaussian_filter(rng.normal(size=(frames, rows, columns)), (0.5, 1.5, 1.5))
    return [video.clip(0, 255).astype(np.uint8) for video in (clean, clean + rng.normal(0, 12, clean.shape))]


def test_taps_are_the_published_ones(shared):
    published = json.loads((shared / "data" / "sp5-filters.json").read_text())
    for name, taps in {"lo0filt": plain.LO0, "lofilt": plain.LO, "band": plain.BAND}.items():
        np.testing.assert_array_equal(taps, published[name])


@given(st.integers(1, 90), st.integers(1, 150))
def test_band_is_the_plain_one_at_any_size(rows, columns):
    frame = np.random.default_rng(0).integers(-255, 256, (rows, columns), np.int16)
    np.testing.assert_allclose(band(frame), plain.band(frame), atol=1e-3)


@pytest.mark.parametrize("shape", [(17, 41), (41, 17), (48, 64), (97, 131), (144, 176)])
def test_strred_is_the_plain_one(shape):
    reference, distorted = footage(*shape)
    ours = strred(statistics(reference), statistics(distorted))
    assert ours == pytest.approx(plain.strred(reference, distorted), rel=2e-4)


def test_strred_leaves_an_odd_frame_over():
    reference, _ = footage(48, 64, frames=5)
    np.testing.assert_array_equal(statistics(reference), statistics(reference[:4]))


def test_strred_sees_the_faintest_motion_exactly():
    reference, distorted = footage(96, 128, frames=2)
    distorted[1] = distorted[0]
    distorted[1, 40:56, 40:56] ^= 1
    ours = strred(statistics(reference), statistics(distorted))
    assert ours == pytest.approx(plain.strred(reference, distorted), rel=1e-4)


@pytest.mark.parametrize("level", [0, 16, 235, 255])
def test_flat_frames_have_no_entropy(level):
    assert not statistics(np.full((2, 75, 133), level, np.uint8)).any()


@pytest.mark.parametrize("step", [0, 3])
def test_frozen_or_evenly_fading_frames_have_no_temporal_entropy(step):
    frame = footage(75, 133)[0][0] // 2
    ((spatial, temporal),) = statistics([frame, frame + step])
    assert spatial.all()
    assert not temporal.any()


def test_stripes_take_the_pseudo_inverse():
    reference, distorted = (np.repeat(video[:, :, :1], 120, axis=2) for video in footage(120, 8))
    ours = strred(statistics(reference), statistics(distorted))
    assert ours == pytest.approx(plain.strred(reference, distorted), rel=1e-4)


def test_strred_refuses_what_it_cannot_measure():
    reference, _ = footage(48, 64)
    with pytest.raises(DataError, match="40x40 is too small"):
        statistics(reference[:, :40, :40])
    with pytest.raises(DataError, match="two frames"):
        statistics(reference[:1])
    with pytest.raises(DataError, match="as many frames"):
        strred(statistics(reference), statistics(reference[:2]))


def test_stsq_uses_the_natural_logarithm():
    assert stsq(0) == pytest.approx(83.5231)
    assert stsq(0.6444 * (np.e - 1)) == pytest.approx(83.5231 - 9.7111)


@given(st.integers(11, 60), st.integers(11, 90))
def test_psnr_ssim_and_siti_are_the_plain_ones_at_any_size(rows, columns):
    reference, distorted = footage(rows, columns)
    x, y = reference[0], distorted[0]
    assert psnr(x, y) == pytest.approx(plain.psnr(x, y), rel=1e-12)
    assert ssim(x, y) == pytest.approx(plain.ssim_and_structure(x, y)[0], abs=2e-5)
    assert siti(distorted) == pytest.approx(plain.siti(distorted), rel=1e-6)


@pytest.mark.parametrize("shape", [(176, 176), (191, 247), (240, 320)])
def test_msssim_is_the_plain_one(shape):
    (x,), (y,) = footage(*shape, frames=1)
    y = (y * 0.8).astype(np.uint8)  # darker too, for the last scale's luminance
    assert ssim_and_msssim(x, y) == pytest.approx((plain.ssim_and_structure(x, y)[0], plain.msssim(x, y)), rel=1e-5)


def test_the_extremes():
    black, white = np.zeros((180, 180), np.uint8), np.full((180, 180), 255, np.uint8)
    (x,), _ = footage(180, 180, frames=1)
    assert (psnr(x, x), psnr(black, white)) == (100, 0)
    assert ssim_and_msssim(x, x) == ssim_and_msssim(black, black) == (1, 1)
    assert ssim(black, white) == pytest.approx(plain.ssim_and_structure(black, white)[0], abs=1e-6)
    assert ssim_and_msssim(x, 255 - x)[1] == 0
    assert siti([black, white]) == siti([black]) == siti([]) == (0, 0)


def test_psnr_is_capped():
    x = np.zeros((400, 500), np.uint8)
    y = x.copy()
    y[0, 0] = 1
    assert plain.psnr(x, y) > psnr(x, y) == 100


def test_ssim_refuses_a_picture_smaller_than_its_windows():
    x = np.zeros((175, 300), np.uint8)
    with pytest.raises(DataError, match="300x175 is too small for MS-SSIM"):
        ssim_and_msssim(x, x)
    with pytest.raises(DataError, match="too small for SSIM"):
        ssim(x[:10], x[:10])


def test_padded_turned_and_read_only_planes_score_the_same():
    reference, distorted = (np.rot90(video, axes=(1, 2))[:, :50, :60] for video in footage(64, 64))
    reference.flags.writeable = False
    np.testing.assert_array_equal(statistics(reference), statistics(reference.copy()))
    assert siti(reference) == siti(reference.copy())
    for metric in (psnr, ssim):
        assert metric(reference[0], distorted[0]) == metric(reference[0].copy(), distorted[0].copy())
