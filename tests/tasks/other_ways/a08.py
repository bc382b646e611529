"""Assignment 8, solved by other routes than the model answers take."""

import numpy as np
from scipy import linalg, optimize


def implicit_step(w, x, d, mu):
    """Solve for the weight and its error together, as two linear equations."""
    return linalg.solve([[1, -2 * mu * x], [x, 1]], [w, d]).tolist()


def steps_for_misadjustment(target, n_taps, power):
    """Find each t numerically."""
    t_lms = optimize.brentq(lambda t: t / (1 - t) - target, 0, 0.5)
    t_mlms = optimize.brentq(lambda t: t / (1 + t) - target, 0, 1e9)
    return t_lms / (n_taps * power), t_mlms / (n_taps * power)


def mlms(x, d, n_taps, mu):
    """The posterior errors of the whole record obey one triangular system."""
    rows = linalg.toeplitz(x, np.zeros(n_taps))
    coupling = 2 * mu * np.tril(rows @ rows.T)
    posterior = linalg.solve_triangular(np.eye(len(x)) + coupling, d, lower=True)
    return d - np.tril(coupling, -1) @ posterior, posterior, 2 * mu * rows.T @ posterior


def sm_nlms(x, d, n_taps, bound):
    """Correct by the part of the error that clipping removes."""
    weights, updates = np.zeros(n_taps), 0
    for row, wanted in zip(linalg.toeplitz(x, np.zeros(n_taps)), d, strict=True):
        error = wanted - row @ weights
        excess = error - np.clip(error, -bound, bound)
        weights += excess * row / (0.01 + row @ row)
        updates += excess != 0
    return list(weights), updates


def least_squares(x, d, n_taps, forgetting, delta):
    """Stack the regulariser under the data, and never form the normal equations."""
    scale = np.sqrt(forgetting) ** np.arange(len(x))[::-1]
    rows = scale[:, None] * linalg.toeplitz(x, np.zeros(n_taps))
    prior = np.sqrt(delta * forgetting ** len(x)) * np.eye(n_taps)
    return linalg.lstsq(np.vstack([rows, prior]), np.r_[scale * d, np.zeros(n_taps)])[0]


def rls(x, d, n_taps, forgetting, delta):
    """Run a Kalman filter for the weights, with Joseph's form of the update."""
    weights, errors, identity = np.zeros(n_taps), [], np.eye(n_taps)
    cov = identity / delta
    for row, wanted in zip(linalg.toeplitz(x, np.zeros(n_taps)), d, strict=True):
        cov = cov / forgetting
        gain = cov @ row.conj() / (row @ cov @ row.conj() + 1)
        errors.append(wanted - row @ weights)
        weights = weights + gain * errors[-1]
        keep = identity - np.outer(gain, row)
        cov = keep @ cov @ keep.conj().T + np.outer(gain, gain.conj())
    return errors, weights


def echo_loss(far, microphone, n_taps, memory, block):
    error, _ = rls(far, microphone, n_taps, (memory - 1) / memory, 0.01)
    return [
        20 * np.log10(linalg.norm(microphone[n : n + block]) / linalg.norm(error[n : n + block]))
        for n in range(0, len(far), block)
    ]
