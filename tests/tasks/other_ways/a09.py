"""Assignment 9, solved by other routes than the model answers take."""

import math

import numpy as np
from scipy import interpolate, linalg

from dsplab import adaptive


def parabola_predictor(ahead):
    """Each tap is the continuation of the parabola through a single 1."""
    taps = [interpolate.lagrange([0, -1, -2], unit)(ahead) for unit in np.eye(3)]
    return taps, sum(tap**2 for tap in taps)


def least_noise_predictor(degree, length, ahead):
    """Fit a polynomial to each unit impulse, and read off its continuation."""
    fits = np.polyfit(-np.arange(length), np.eye(length), degree)
    taps = np.polyval(fits, ahead)
    return taps, linalg.norm(taps) ** 2


def best_length(values, degree, longest):
    """Fit every window afresh, with no taps."""
    scores = []
    for length in range(degree + 1, longest + 1):
        windows = np.array([values[n - length : n] for n in range(longest, len(values))])
        forecasts = np.polyfit(np.arange(-length, 0), windows.T, degree)[-1]
        scores.append((np.mean((values[longest:] - forecasts) ** 2), length))
    return min(scores)[::-1]


def predict_blocks(P_hh, P_hg, P_gg):
    """Multiply the full matrices."""
    n = len(P_hh)
    A = np.kron([[1, 1], [0, 1]], np.eye(n))
    P = A @ np.block([[P_hh, P_hg], [P_hg.T, P_gg]]) @ A.T
    return [P[:n, :n], P[:n, n:], P[n:, n:]]


def ramp_filter(x, d, n_taps, noise_var):
    """Estimate the line's start and slope, which never move, in the information form."""
    information = noise_var * np.kron(linalg.inv([[1, 1], [1, 2]]), np.eye(n_taps))
    evidence, line, errors = np.zeros(2 * n_taps), np.zeros(2 * n_taps), []
    for n, taps in enumerate(linalg.toeplitz(x, np.zeros(n_taps))):
        row = np.r_[taps, (n + 1) * taps]
        errors.append(d[n] - row @ line)
        information += np.outer(row, row)
        evidence += row * d[n]
        line = np.linalg.solve(information, evidence)
    return errors, line[:n_taps] + len(x) * line[n_taps:]


def false_alarms(threshold, rate):
    """Use the two tails of the Gaussian."""
    chance = math.erfc(math.sqrt(threshold / 2))
    return rate * chance, math.exp(rate * math.log1p(-chance))


def cusum(z, allowance, limit):
    """Between alarms, the sum is the height of a running total above its lowest point."""
    sums, alarms = [], 0
    while len(sums) < len(z):
        total = np.cumsum(z[len(sums) :] - allowance)
        heights = total - np.minimum.accumulate(np.minimum(total, 0))
        over = np.flatnonzero(heights > limit)
        sums.extend(heights[: over[0] + 1] if over.size else heights)
        alarms += over.size > 0
    return sums, alarms


def compare_degrees(x, d, truth, noise_var):
    """Feed the library's filter one sample at a time, and keep no history."""
    scores = []
    for degree in range(3):
        tracker = adaptive.PolynomialKalman(truth.shape[1], noise_var, degree, detector=None)
        half = len(x) // 2
        tracker.run(x[:half], d[:half])
        ratios = [
            math.dist(tracker.run([x[n]], [d[n]]).weights, truth[n]) ** 2 / (truth[n] @ truth[n])
            for n in range(half, len(x))
        ]
        scores.append(10 * math.log10(math.fsum(ratios) / len(ratios)))
    return tuple(scores)
