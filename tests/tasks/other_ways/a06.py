"""Assignment 6 by other routes: transfer functions, square roots and information."""

import numpy as np
from scipy import interpolate, linalg, signal


def count_multiplications(n, m, p):
    """List the three sizes of every product."""
    predict = [(n, n, n), (n, n, n), (n, p, p), (n, p, n)]
    update = [(n, n, m), (m, n, m), (m, m, m), (n, m, m), (n, m, n)]
    state = [(n, n, 1), (m, n, 1), (n, m, 1)]
    return [np.prod(sizes, axis=1).sum() for sizes in (predict + update, state)]


def fixed_gain_variance(gain, a, q, r):
    """Add up the energy of the error's response to each noise."""
    responses = signal.lfilter(
        [1], [1, -a * (1 - gain)], np.outer([1 - gain, -gain], signal.unit_impulse(20_000))
    )
    return np.sum(responses**2, axis=1) @ [q, r]


def alpha_beta(y, dt, alpha, beta):
    """Run the tracker's two transfer functions on the change since the first reading."""
    poles, change = [1, alpha + beta - 2, 1 - alpha], y - y[0]
    positions = y[0] + signal.lfilter([alpha, beta - alpha], poles, change)
    return list(positions), list(signal.lfilter([beta / dt, -beta / dt], poles, change))


def expand_schedule(knots, interval, kind):
    """Read one broken line at three different sets of places."""
    place = np.arange((len(knots) - 1) * interval) / interval
    place = {"hold": np.floor(place), "midpoint": np.floor(place) + 0.5, "linear": place}[kind]
    return interpolate.make_interp_spline(np.arange(len(knots)), knots, k=1)(place)


def true_covariances(A, C, Q, R, gains, P0):
    """Expand the Joseph form, and collect the innovation's covariance."""
    covs = [P0]
    for K in gains:
        P = A @ covs[-1] @ A.T + Q
        cross = K @ C @ P
        covs.append(P - cross - cross.T + K @ (C @ P @ C.T + R) @ K.T)
    return covs[1:]


def measured_coordinates(A, C, Q):
    """Write T by blocks, and solve with it."""
    m, n = C.shape
    T = np.eye(n)
    T[:m] = linalg.solve(C[:, :m], np.hstack([np.eye(m), -C[:, m:]]))
    return T, linalg.solve(T, A @ T), linalg.solve(T, linalg.solve(T, Q).T)


def block_update(P, R):
    """Find the covariance first, in the information form, and the gain from it."""
    m = len(R)
    information = linalg.block_diag(linalg.inv(R), np.zeros((len(P) - m,) * 2))
    after = linalg.solve(np.eye(len(P)) + P @ information, P)
    return after[:, :m] @ linalg.inv(R), after


def longest_interval(A, C, Q, R, P0, kind, budget):
    """Use the functions above in place of the library."""
    P, optimal = P0, []
    for _ in range(101):
        P = A @ P @ A.T + Q
        optimal.append(P @ C.T @ np.linalg.inv(C @ P @ C.T + R))
        P = P - optimal[-1] @ C @ P

    def error(gains):
        return np.einsum("kii", true_covariances(A, C, Q, R, gains, P0)).sum()

    best = error(optimal[:100])
    for interval in (20, 10, 5, 4, 2, 1):
        excess = error(expand_schedule(np.array(optimal[::interval]), interval, kind)) / best - 1
        if excess <= budget:
            return [interval, excess]
