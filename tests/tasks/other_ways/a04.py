"""Assignment 4 by other routes: information, least squares and conditioning on a whole record."""

import numpy as np
from scipy import linalg, signal


def temperature_step(estimate, variance, reading, q, r):
    """Weight each opinion by the other's variance."""
    doubts = [r, variance + q]
    after = np.prod(doubts) / sum(doubts)
    return [
        np.average([0, 1], weights=doubts),
        np.average([estimate, reading], weights=doubts),
        after,
    ]


def scalar_gains(a, c, q, r, p0, n_steps):
    """The variance is a ratio whose two parts obey a linear recursion."""
    step = np.array([[r, 0], [c * c, r]]) @ np.array([[a * a, q], [0, 1]])
    parts = [
        np.linalg.matrix_power(step / abs(step).max(), k + 1) @ [p0, 1] for k in range(n_steps)
    ]
    variances = [top / bottom for top, bottom in parts]
    return [c * p / r for p in variances], variances


def steady_filter(a, q, r):
    """The pole is the stable zero of the readings' spectrum."""
    pole = min(np.roots([-a * r, q + r * (1 + a * a), -a * r]), key=abs)
    return 1 - pole / a, pole


def tracking_model(dt, accel_var, noise_var):
    """Sample the continuous model with a zero-order hold."""
    drift, push, sensor = np.diag([1.0, 0, 1], 1), np.eye(4)[:, 1::2], np.eye(4)[::2]
    A, gamma, C, _, _ = signal.cont2discrete((drift, push, sensor, np.zeros((2, 2))), dt)
    return [M.tolist() for M in (A, C, accel_var * gamma @ gamma.T, noise_var * np.eye(2))]


def kalman_step(x, P, y, A, C, Q, R):
    """Condition the joint distribution of the reading and the state, one entry at a time."""
    m, n = C.shape
    mix = np.block([[C @ A, C, np.eye(m)], [A, np.eye(n), np.zeros((n, m))]])
    mean, cov = mix[:, :n] @ x, mix @ linalg.block_diag(P, Q, R) @ mix.conj().T
    for i in range(m):
        slope = cov[:, i] / cov[i, i]
        mean, cov = mean + slope * (y[i] - mean[i]), cov - np.outer(slope, cov[i])
    return mean[m:], cov[m:, m:]


def forecast_ball(heights, dt, accel_var, noise_var, steps):
    """Regress on the start and on every step's acceleration, with no recursion."""
    count = len(heights)
    k = np.append(np.arange(1, count + 1), count + steps)
    pushes = dt**2 * np.maximum(k[:, None] - np.arange(count + steps) - 0.5, 0)
    causes = np.column_stack([10 * np.ones(count + 1), 10 * dt * k, np.sqrt(accel_var) * pushes])
    fall = -9.81 / 2 * (dt * k) ** 2
    cov = causes @ causes.T
    weights = linalg.solve(cov[:-1, :-1] + noise_var * np.eye(count), cov[:-1, -1])
    return fall[-1] + weights @ (heights - fall[:-1]), cov[-1, -1] - weights @ cov[:-1, -1]


def kalman_speech(noisy, a, q, noise_var):
    """Whiten the whole record by a Cholesky factor, and take the noise's share off each sample."""
    count, order = len(noisy), len(a) - 1
    start = linalg.hankel(-np.asarray(a[1:]), np.zeros(order))
    start = np.vstack([start, np.zeros((count, order))])[:count]
    causes = signal.lfilter([1], a, np.hstack([start, np.sqrt(q) * np.eye(count)]), axis=0)
    root = linalg.cholesky(causes @ causes.T + noise_var * np.eye(count), lower=True)
    return noisy - noise_var * linalg.solve_triangular(root, noisy, lower=True) / np.diag(root)
