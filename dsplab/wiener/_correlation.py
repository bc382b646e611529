"""Sample correlations and the correlation matrix."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _validate as check
from .._validate import Array

MAX_LAGS = 10_000_000
MAX_TAPS = 8192


def autocorrelation(x: ArrayLike, n_lags: int, *, biased: bool = True) -> Array:
    r"""Estimate :math:`r_{xx}(k) = E[x(n)\,x^*(n-k)]` from :math:`L` samples.

    .. math:: \hat r_{xx}(k) = \frac{1}{L} \sum_{n=k}^{L-1} x(n)\,x^*(n-k)

    The mean is not removed.

    Parameters
    ----------
    x : array_like, shape (L,)
        Real or complex samples.
    n_lags : int
        How many lags to return, at most ten million. The biased estimate is zero from lag L on.
    biased : bool
        If false, divide by :math:`L - k`. That removes the bias, but the result may be the
        autocorrelation of no signal at all, and `n_lags` may not exceed L.

    Returns
    -------
    ndarray, shape (n_lags,)
        The estimates for lags 0 to ``n_lags - 1``.

    Examples
    --------
    >>> from dsplab import wiener
    >>> wiener.autocorrelation([1, 2, 3, 4], 3)
    array([7.5 , 5.  , 2.75])
    """
    r = cross_correlation(x, x, n_lags, biased=biased)
    r[0] = r[0].real
    return r


def cross_correlation(
    x: ArrayLike, desired: ArrayLike, n_lags: int, *, biased: bool = True
) -> Array:
    r"""Estimate :math:`r_{xs}(k) = E[s(n)\,x^*(n-k)]` from :math:`L` samples.

    .. math:: \hat r_{xs}(k) = \frac{1}{L} \sum_{n=k}^{L-1} s(n)\,x^*(n-k)

    Parameters
    ----------
    x, desired : array_like, shape (L,)
        The observation and the desired signal :math:`s`, real or complex.
    n_lags : int
        How many lags to return, at most ten million.
    biased : bool
        If false, divide by :math:`L - k`; `n_lags` may then not exceed L.

    Returns
    -------
    ndarray, shape (n_lags,)
        The estimates for lags 0 to ``n_lags - 1``.

    Examples
    --------
    The desired signal is the observation delayed by one sample:

    >>> from dsplab import wiener
    >>> wiener.cross_correlation([2, 0, 0, 0], [0, 2, 0, 0], 3)
    array([0., 1., 0.])
    """
    x = check.vector("x", x, complex_ok=True)
    desired = check.vector("desired", desired, complex_ok=True)
    check.same_shape(x=x, desired=desired)
    n_lags = check.integer("n_lags", n_lags, minimum=1, maximum=MAX_LAGS)
    if not biased and n_lags > len(x):
        raise ValueError(
            f"n_lags must be at most the {len(x)} samples for an unbiased estimate, got {n_lags}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        sums = lagged_sums(x, desired, 0, n_lags)
    if not np.isfinite(sums).all():
        raise ValueError("the products of the samples overflow float64; scale the data down")
    return sums / (len(x) if biased else len(x) - np.arange(n_lags))


def lagged_sums(x: Array, s: Array, first: int, count: int) -> Array:
    """Return the sums over n of s(n) x*(n - k) for `count` lags k from `first` on."""
    n = len(x)
    sums = np.zeros(count, np.result_type(x, s))
    lags = np.arange(max(first, 1 - n), min(first + count, n))
    if len(lags) > 128:
        sums[lags - first] = scipy.signal.correlate(s, x, method="fft")[lags + n - 1]
    else:
        for k in lags:
            sums[k - first] = np.vdot(x[: n - k], s[k:]) if k >= 0 else np.vdot(x[-k:], s[:k])
    return sums


def correlation_matrix(r_xx: ArrayLike) -> Array:
    r"""Arrange an autocorrelation as the Hermitian Toeplitz matrix of the Wiener–Hopf equations.

    .. math:: [R_{xx}]_{mk} = r_{xx}(m - k), \qquad r_{xx}(-k) = r_{xx}^*(k)

    The matrix is not tested for being positive semidefinite, so a faulty estimate can be examined.

    Parameters
    ----------
    r_xx : array_like, shape (N,)
        Lags 0 to N - 1, with N at most 8,192.

    Returns
    -------
    ndarray, shape (N, N)

    Examples
    --------
    >>> from dsplab import wiener
    >>> wiener.correlation_matrix([2, 0.6])
    array([[2. , 0.6],
           [0.6, 2. ]])
    """
    return scipy.linalg.toeplitz(correlation_sequence("r_xx", r_xx))


def correlation_sequence(name: str, value: ArrayLike, limit: int = MAX_TAPS) -> Array:
    """Check that `value` is a sequence of at most `limit` lags that starts with a power."""
    r = check.vector(name, value, complex_ok=True)
    if len(r) > limit:
        raise ValueError(f"{name} must have at most {limit} lags, got {len(r)}")
    if r[0].real < 0 or abs(r[0].imag) > 1e-6 * r[0].real:
        raise ValueError(
            f"{name} is not an autocorrelation: {name}[0] is a power, so it must be real and "
            f"not negative, got {r[0]:g}"
        )
    r[0] = r[0].real
    return r
