"""Seeded test signals, and the signal-to-noise ratio.

Every random signal takes the keyword ``rng``: a ``numpy.random.Generator``, or an integer seed.
Time is the first axis. Signals are real, and at most 100 million samples long.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from . import _validate as check
from ._validate import Array, Seed
from .wiener import _polynomial as poly
from .wiener._correlation import MAX_TAPS
from .wiener._rational import coefficients, denominator

__all__ = [
    "Track",
    "add_noise",
    "arma",
    "circle",
    "echo_path",
    "snr_db",
    "three_tones",
    "tone",
    "white",
]


def _length(n: int) -> int:
    return check.integer("n", n, minimum=1, maximum=100_000_000)


def white(n: int, variance: float = 1.0, *, rng: Seed) -> Array:
    r"""Draw white Gaussian noise with zero mean: :math:`r(k) = \sigma^2\,\delta(k)`.

    Parameters
    ----------
    n : int
        The number of samples.
    variance : float
        :math:`\sigma^2`.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    ndarray, shape (n,)

    Examples
    --------
    >>> from dsplab import signals
    >>> print(signals.white(100_000, 4.0, rng=0).std().round(1))
    2.0
    """
    deviation = np.sqrt(check.number("variance", variance, minimum=0))
    return deviation * check.generator(rng).standard_normal(_length(n))


def arma(b: ArrayLike, a: ArrayLike, variance: float, n: int, *, rng: Seed) -> Array:
    r"""Draw a Gaussian ARMA signal that is stationary from its first sample.

    .. math:: \sum_k a_k\,s(n-k) = \sum_k b_k\,w(n-k)

    The filter starts in a state drawn from its stationary distribution, so there is no transient
    to discard, however slow the poles.

    Parameters
    ----------
    b, a : array_like
        Real coefficients, as for ``scipy.signal.lfilter``, with every pole inside the unit circle.
    variance : float
        The variance of the white noise :math:`w` (not of the output).
    n : int
        The number of samples.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    ndarray, shape (n,)

    Examples
    --------
    >>> from dsplab import signals
    >>> print(signals.arma([1], [1, -0.8], 0.36, 100_000, rng=0).var().round(1))
    1.0
    """
    b, a = coefficients("b", b, MAX_TAPS), denominator("a", a)
    deviation = np.sqrt(check.number("variance", variance, minimum=0))
    b, a, order = b / a[0], a / a[0], len(a) - 1
    w = check.generator(rng).standard_normal(order + len(b) - 1 + _length(n))
    past = _stationary_start(a, w[:order])
    u, _ = scipy.signal.lfilter([1], a, w[order:], zi=scipy.signal.lfiltic([1], a, past[::-1]))
    return deviation * np.convolve(u, b, mode="valid")


@poly.precise
def _stationary_start(a: Array, w: Array) -> Array:
    """Turn unit white noise into consecutive samples of the stationary signal w / A, A monic."""
    # Sample m is its best prediction from the m before it, plus an innovation. Stepping A down
    # gives those predictors, and the innovation variances 1 / lower[0].
    filters = [poly.exact(a)]
    for _ in w:
        filters.append(poly.step_down(filters[-1]))
    u = poly.exact(w)
    for m, lower in enumerate(filters[:0:-1]):
        u[m] /= lower[0].sqrt()
        u[m] -= sum(lower[:0:-1] * u[:m]) / lower[0]
    return poly.rounded(u)


def tone(n: int, omega: float, amplitude: float = 1.0, phase: float = 0.0) -> Array:
    r"""Return the sinusoid :math:`A \sin(\omega k + \varphi)` for :math:`k = 0, \dots, n-1`.

    Parameters
    ----------
    n : int
        The number of samples.
    omega : float
        The frequency in radians a sample, :math:`2\pi f / f_s`.
    amplitude : float
        The peak value :math:`A`. The power is :math:`A^2/2`.
    phase : float
        :math:`\varphi`, in radians.

    Returns
    -------
    ndarray, shape (n,)

    Examples
    --------
    >>> import numpy as np
    >>> from dsplab import signals
    >>> signals.tone(3, np.pi / 4).round(4)
    array([0.    , 0.7071, 1.    ])
    """
    angle = check.number("omega", omega) * np.arange(_length(n)) + check.number("phase", phase)
    return check.number("amplitude", amplitude) * np.sin(angle)


@dataclass(frozen=True, eq=False)
class Track:
    """A signal and its noisy observation, as returned by :func:`circle` and :func:`three_tones`.

    Attributes
    ----------
    clean, noisy : ndarray, shape (n,) or (n, 2)
        A path in the plane has one row a point, with the columns x and y.

    Examples
    --------
    >>> from dsplab import signals
    >>> x, y = signals.circle(100, rng=0).noisy.T
    >>> x.shape
    (100,)
    """

    clean: Array
    noisy: Array


def circle(n: int = 500, noise_var: ArrayLike = (0.05, 0.06), *, rng: Seed) -> Track:
    r"""Go once round the unit circle, observed in white Gaussian noise (example 3-4).

    .. math:: (x_k, y_k) = (\cos\theta_k, \sin\theta_k), \qquad \theta_k = \frac{2\pi k}{n - 1}

    Parameters
    ----------
    n : int
        The number of points. The last coincides with the first.
    noise_var : array_like, shape (2,)
        The noise variances on x and on y.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    Track

    Examples
    --------
    >>> from dsplab import signals
    >>> track = signals.circle(rng=0)
    >>> track.clean[0], track.noisy.shape
    (array([1., 0.]), (500, 2))
    """
    variances = check.array("noise_var", noise_var)
    if variances.shape != (2,) or (variances < 0).any():
        raise ValueError(f"noise_var must be two variances, neither negative, got {variances}")
    theta = np.linspace(0, 2 * np.pi, _length(n))
    clean = np.column_stack([np.cos(theta), np.sin(theta)])
    noise = np.sqrt(variances) * check.generator(rng).standard_normal(clean.shape)
    return Track(check.frozen(clean), check.frozen(clean + noise))


def three_tones(noise_var: float, *, rng: Seed) -> Track:
    r"""Draw the textbook chapter's LMS example: one second of three sines in noise, at 2 kHz.

    .. math:: s(n) = \sum_{f = 20, 40, 60} \sin(2\pi f n / 2000), \qquad n = 0, \dots, 1999

    The example's filter, ``LMS(200, 0.001)``, starts to adapt only at sample 200, when its delay
    line is full. To do the same, set the first 200 samples of the desired signal to zero.

    Parameters
    ----------
    noise_var : float
        The variance of the white Gaussian noise. The example takes ``10**-0.3`` and ``10**0.3``,
        and the signal's power is 1.5.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    Track
        With `clean` and `noisy` of shape (2000,).

    Examples
    --------
    >>> from dsplab import signals
    >>> tones = signals.three_tones(10**-0.3, rng=0)
    >>> tones.noisy.shape, float(tones.clean.var().round(6))
    ((2000,), 1.5)
    """
    noise = white(2000, check.number("noise_var", noise_var, minimum=0), rng=rng)
    clean = np.sum([tone(2000, 2 * np.pi * f / 2000) for f in (20, 40, 60)], axis=0)
    return Track(check.frozen(clean), check.frozen(clean + noise))


def echo_path(n_taps: int, decay: float, *, rng: Seed) -> Array:
    r"""Draw an impulse response like a room's: Gaussian taps that die away, with unit norm.

    .. math:: h(i) \propto g(i)\,e^{-i/\text{decay}}, \qquad \sum_i h(i)^2 = 1

    Parameters
    ----------
    n_taps : int
        The length.
    decay : float
        The number of taps in which the envelope falls to :math:`1/e`.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    ndarray, shape (n_taps,)

    Examples
    --------
    >>> from dsplab import signals
    >>> h = signals.echo_path(64, 16, rng=0)
    >>> h.shape, float((h @ h).round(6))
    ((64,), 1.0)
    """
    n_taps = check.integer("n_taps", n_taps, minimum=1, maximum=100_000_000)
    decay = check.positive("decay", decay)
    h = white(n_taps, rng=rng) * np.exp(-np.arange(n_taps) / decay)
    return h / np.linalg.norm(h)


def add_noise(signal: ArrayLike, snr_db: float, *, rng: Seed) -> Array:
    r"""Add white Gaussian noise at a given signal-to-noise ratio.

    .. math:: \sigma_v^2 = \overline{s^2} \cdot 10^{-\text{SNR}/10}

    That is the variance the noise is drawn with, so the ratio measured on a short signal
    scatters around `snr_db`.

    Parameters
    ----------
    signal : array_like
        Real samples of any shape, not all zero. The power is averaged over all of them.
    snr_db : float
        The ratio in decibels, within ±1,000.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Returns
    -------
    ndarray
        The noisy signal, in the same shape.

    Examples
    --------
    >>> from dsplab import signals
    >>> clean = signals.tone(100_000, 0.1)
    >>> round(signals.snr_db(clean, signals.add_noise(clean, 10, rng=0)))
    10
    """
    signal = check.array("signal", signal)
    snr_db = check.number("snr_db", snr_db)
    if abs(snr_db) > 1000:
        raise ValueError(f"snr_db must be within ±1000, got {snr_db:g}")
    if not signal.any():
        raise ValueError("signal must have some power to set the noise against, got silence")
    deviation = _rms(signal) * 10 ** (-snr_db / 20)
    return signal + deviation * check.generator(rng).standard_normal(signal.shape)


def snr_db(clean: ArrayLike, estimate: ArrayLike) -> float:
    r"""Measure the signal-to-noise ratio of an estimate, in decibels.

    .. math:: \text{SNR} = 10 \log_{10} \frac{\sum |s(n)|^2}{\sum |s(n) - \hat s(n)|^2}

    Parameters
    ----------
    clean, estimate : array_like
        Real or complex samples of the same shape. `clean` must not be all zero.

    Returns
    -------
    float
        The ratio, which is ``inf`` for a perfect estimate.

    Examples
    --------
    >>> from dsplab import signals
    >>> round(signals.snr_db([1, -1], [1.1, -0.9]), 6)
    20.0
    """
    clean = check.array("clean", clean, complex_ok=True)
    estimate = check.array("estimate", estimate, complex_ok=True)
    check.same_shape(clean=clean, estimate=estimate)
    if not clean.any():
        raise ValueError("clean must have some power to measure the error against, got silence")
    error = _rms(clean - estimate)
    return float(20 * (np.log10(_rms(clean)) - np.log10(error))) if error else float("inf")


def _rms(x: Array) -> float:
    peak = abs(x).max()  # dividing by it keeps the squares from overflowing
    return float(peak * np.sqrt(np.mean(abs(x / peak) ** 2))) if peak else 0.0
