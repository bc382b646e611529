"""The distribution of a sum of squares of Gaussian variables that are correlated in time."""

from collections.abc import Callable

import numpy as np
import scipy

from .._validate import Array


def sum_of_squares_cdf(links: Array, live: Array) -> Callable[[float], float]:
    """Return the distribution function of Σ |u(k)|², for a real Gauss–Markov sequence u.

    u(k) is ``links[k] @ u(k-1)`` plus independent noise, and has the covariance
    ``diag(live[k])``, of zeros and ones. The absolute error is about 1e-5, rising to 1e-3 in the
    lower tail when the sum amounts to a single squared variable.
    """
    mean = live.sum()
    # The logarithm of the characteristic function is smooth in log t, so few points fix it.
    log_t = np.arange(np.log(0.01 / mean), np.log(1e5 / np.sqrt(mean)), 0.1)
    coarse = np.exp(log_t)
    log_phi = _log_characteristic(links, live, coarse)
    first = np.argmax(log_phi.real < -0.01)  # here the real part is still −(spread t)² / 2
    reach = 40 * np.sqrt(-2 * log_phi[first].real) / coarse[first]

    # Gil-Pelaez's inversion formula by the midpoint rule, which holds within `reach` of the mean.
    index = np.arange(2**17) + 0.5
    t = index * np.pi / reach
    phi = np.exp(t * scipy.interpolate.CubicSpline(log_t, log_phi / coarse)(np.log(t)))
    matters = abs(phi) > 1e-12
    t, weights = t[matters], (phi / (np.pi * index))[matters]

    def cdf(x: float) -> float:
        if x <= 0 or abs(x - mean) > reach:
            return float(x > mean)
        return float(np.clip(0.5 - (weights @ np.exp(-1j * t * x)).imag, 0, 1))

    return cdf


def _log_characteristic(links: Array, live: Array, t: Array) -> Array:
    """Return log E exp(it Σ |u|²) at each t.

    The factor exp(it u²) has the form of a measurement of u with variance 1 / (−2it), so a Kalman
    recursion takes the factors in one at a time.
    """
    n = live.shape[1]
    excess = np.zeros((len(t), n, n), complex)  # the recursion's covariance, less that of u
    total = np.zeros(len(t), complex)
    for link, ones in zip(links, live[:, :, None] * np.eye(n), strict=True):
        V = link @ excess @ link.T + ones
        for i in range(n):
            pivot = 1 - 2j * t * V[:, i, i]  # its real part is positive: no branch cut is crossed
            total -= np.log(pivot) / 2
            V += (2j * t / pivot)[:, None, None] * V[:, :, i, None] * V[:, None, i, :]
        excess = V - ones
    return total
