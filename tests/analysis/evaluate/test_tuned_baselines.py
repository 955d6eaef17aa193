import numpy as np

from analysis.evaluate.baselines import tuned_baselines
from analysis.fit.options import FitOptions
from analysis.series import Series


def test_stsq_is_mapped_like_any_input_and_without_the_held_out_video():
    inputs = np.random.default_rng(1).uniform(20, 80, (3, 40))
    tvsq = 0.6 * inputs + 30

    def predicted(name):
        series = [Series(f"v{n}", f"g{n}", tvsq[n], None, {name: inputs[n]}) for n in range(3)]
        return tuned_baselines(series, FitOptions((name,), skip=0), ["a", "b", "c"])["window"].predictions

    np.testing.assert_allclose(predicted("stsq"), tvsq)
    np.testing.assert_allclose(predicted("vmaf"), tvsq)
    tvsq[0] += 10
    np.testing.assert_allclose(predicted("stsq")[0], tvsq[0] - 10)
