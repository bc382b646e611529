"""Spectra and two-sided functions against sums of impulse responses, and their display."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import freqz, lfilter

from dsplab import wiener
from dsplab.wiener import Rational, Spectrum, TwoSided

arma, white = Spectrum.arma, Spectrum.white
numerators = st.lists(st.integers(-3, 3), min_size=1, max_size=6)
denominators = st.lists(st.integers(-8, 8), max_size=4).map(
    lambda tenths: 2 * np.atleast_1d(np.poly(np.divide(tenths, 10)))
)
IMPULSE = np.eye(400)[0]


@given(numerators, denominators)
def test_autocorrelation_and_density(b, a):
    spectrum, h = np.float64(3) * arma(b, a, 1) + white(1) / 2, lfilter(b, a, IMPULSE)
    expected = 3 * np.correlate(h, h, "full")[399:420] + IMPULSE[:21] / 2
    assert_allclose(spectrum.autocorrelation(21), expected, atol=1e-11 * expected[0])
    assert spectrum.power == pytest.approx(expected[0])
    omega, response = freqz(b, a, 16)
    assert_allclose(spectrum.density(omega), 3 * abs(response) ** 2 + 0.5)


def test_a_fourfold_pole_beside_the_circle_keeps_every_digit():
    pole = 1 - 2.0**-10  # its powers are exact in float64
    spectrum, x = arma([1], np.poly([pole] * 4), 1), pole**2
    assert_allclose(spectrum.power, (1 + 9 * x + 9 * x**2 + x**3) / (1 - x) ** 7, rtol=1e-14)
    omega = np.array([0, 1e-3, 1e-2])
    assert_allclose(spectrum.density(omega), abs(1 - pole * np.exp(1j * omega)) ** -8, rtol=1e-11)


def test_a_zero_outside_the_circle_is_reflected():
    factor = arma([0, 1, -2], [1], 1).factorize()
    assert_allclose([*factor.b, *factor.a, factor.variance], [1, -0.5, 1, 4])


@given(numerators, denominators, denominators, st.integers(-30, 30))
def test_two_sided_is_a_forward_response_convolved_with_a_backward_one(b, a, c, lead):
    f = TwoSided(b, a, c, lead)
    sequence = np.convolve(lfilter(b, a, IMPULSE), lfilter([1], c, IMPULSE)[::-1])
    origin, atol = 399 + lead, 1e-9 * abs(sequence).max()
    lags = np.arange(-60, 60)
    expected = sequence[origin + lags]
    assert_allclose(f.impulse_response(lags), expected, atol=atol)
    assert_allclose(f.causal_part().impulse_response(60), expected[60:], atol=atol)
    assert_allclose(f.anticausal_part().impulse_response(lags), expected * (lags < 0), atol=atol)
    for x in [2], np.cos(np.arange(20)):
        assert_allclose(f.apply(x), np.convolve(sequence, x)[origin:][: len(x)], atol=20 * atol)
    transform = sequence @ np.exp(-0.7j * (np.arange(799) - origin))
    assert_allclose(f.frequency_response(0.7), transform, atol=100 * atol)


def test_lags_of_any_size_and_shape():
    f = TwoSided([0.75], [1, -0.5], [1, -0.5])
    assert_allclose(f.impulse_response([[10**12, -3], [0, -(10**12)]]), [[0, 0.125], [1, 0]])
    assert f.impulse_response(2) == pytest.approx(0.25)
    assert f.impulse_response([]).shape == (0,)
    assert TwoSided([1], [1, -0.99999]).impulse_response(200_000) == pytest.approx(0.99999**200_000)


def test_formulas_of_example_3_2():
    def two(first, second):
        return rf"\begin{{aligned}} &{first} \\ &{second} \end{{aligned}}"

    signal = arma([1], [1, -0.8], 0.36)
    best = wiener.causal(signal, white(1))
    for value, formula in [
        (signal + white(1), r"S(z) = \frac{0.36}{(1 - 0.8\,z^{-1})\,(1 - 0.8\,z)} + 1"),
        (best.factor, two(r"B(z) = \frac{1 - 0.5\,z^{-1}}{1 - 0.8\,z^{-1}}", r"\sigma^2 = 1.6")),
        (best.whitened, r"\frac{0.36}{(1 - 0.8\,z^{-1})\,(1 - 0.5\,z)}"),
        (best.causal_part, r"\frac{0.6}{1 - 0.8\,z^{-1}}"),
        (best, two(r"H(z) = \frac{0.375}{1 - 0.5\,z^{-1}}", r"\mathrm{MSE} = 0.375")),
        (white(0), "S(z) = 0"),
        (white(2e-20), r"S(z) = 2 \times 10^{-20}"),
        (Rational([-1, 1e-17, 1], [1, -0.99999]), r"\frac{-1 + z^{-2}}{1 - 0.99999\,z^{-1}}"),
        (TwoSided(np.ones(50), lead=1), r"z + 1 + z^{-1} + \cdots + z^{-48}"),
        (TwoSided(0.5 ** np.arange(50)), r"1 + 0.5\,z^{-1} + 0.25\,z^{-2} + \cdots"),
        (TwoSided(0.5 ** np.arange(50)[::-1], lead=49), r"\cdots + 0.25\,z^{2} + 0.5\,z + 1"),
        (wiener.fir([1, 0], [1 - 2j, -1]), r"H(z) = (1 - 2j) - z^{-1}"),
        (wiener.fir([1, 0], [1, -2j]), r"H(z) = 1 - 2j\,z^{-1}"),
    ]:
        assert value._repr_latex_() == rf"$\displaystyle {formula}$"


def test_repr_is_code_and_results_survive_pickling():
    spectrum = arma([1, 2], [1, -0.8], 0.36) + white(1)
    assert repr(spectrum) == "Spectrum.arma([1, 2], [1, -0.8], 0.36) + Spectrum.white(1)"
    for design in wiener.causal(spectrum, white(1), 200), wiener.noncausal(spectrum, white(1)):
        assert len(repr(design)) < 250 and not design.b.flags.writeable
        assert_allclose(pickle.loads(pickle.dumps(design)).apply(IMPULSE), design.apply(IMPULSE))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arma([1j], [1], 1), "b must be real"),
        (lambda: arma([1], [1, 0.5j], 1), "a must be real"),
        (lambda: arma([1], [1, -1], 1), "inside the unit circle.* radius 1"),
        (lambda: arma([1], [1, -2.5, 1], 1), "inside the unit circle.* radius 2"),
        (lambda: arma([1], np.poly([1, 0.1, 0.7]), 1), "inside the unit circle"),
        (lambda: arma([1], [0, 1], 1), r"a\[0\] must not be zero"),
        (lambda: arma(np.ones(130), [1], 1), "order of at most 128"),
        (lambda: white(-1), "variance must be at least 0"),
        (lambda: -1 * white(1), "scale must be at least 0"),
        (lambda: white(1) / 0, "divisor must be positive"),
        (lambda: white(1).density([np.nan]), "omega must be finite"),
        (lambda: arma([1e200], [1], 1).power, "overflows"),
        (lambda: Spectrum([1, 2]), "Spectrum.arma or Spectrum.white"),
        (lambda: TwoSided([1], c=[1, -2]), "c must have every root"),
        (lambda: TwoSided([1]).impulse_response([0.5]), "lags must be integers"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
