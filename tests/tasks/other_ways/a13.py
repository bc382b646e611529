"""Assignment 13, solved by other methods than the model answers."""

import numpy as np
from scipy import linalg

from dsplab import deconv


def noise_variances(a, d, q_eps):
    """Match the two spectra at z = 1 and z = -1."""
    z = np.array([1.0, -1.0])
    return np.linalg.solve(np.column_stack([(1 + a * z) ** 2, [1, 1]]), q_eps * (1 + d * z) ** 2)


def fit_variances(a, gammas):
    """Let q_xi meet lag 0 exactly, and fit q_v to the other lags."""
    pattern = np.array([np.dot(a[i:], a[: len(a) - i]) for i in range(len(a))])
    q_v = pattern[1:] @ gammas[1:] / (pattern[1:] @ pattern[1:])
    return [q_v, gammas[0] - q_v * pattern[0]]


def regressors(y_past, eps_past):
    """Build each column as the prediction made with one parameter set to 1."""
    (p, m), r = np.shape(y_past), len(eps_past)
    columns = [
        np.einsum("ijk,ik->j", theta[p:].reshape(r, m, m), eps_past) - theta[:p] @ y_past
        for theta in np.eye(p + r * m * m)
    ]
    return np.transpose(columns).tolist()


def scalar_rels(y, ar_order, ma_order):
    """Solve the normal equations afresh at every sample."""
    size = ar_order + ma_order
    information, moment, residuals = np.eye(size), np.zeros(size), []
    for t, sample in enumerate(y):
        phi = np.array(
            [-y[t - i] if i <= t else 0.0 for i in range(1, ar_order + 1)]
            + [residuals[t - i] if i <= t else 0.0 for i in range(1, ma_order + 1)]
        )
        information += np.outer(phi, phi)
        moment += phi * sample
        theta = np.linalg.solve(information, moment)
        residuals.append(sample - phi @ theta)
    return residuals, [1, *theta[:ar_order]], [1, *theta[ar_order:]]


def largest_zero(D):
    """Interpolate the determinant, and find its roots."""
    size = (len(D) - 1) * len(D[0]) + 1
    determinant = np.fft.ifft(np.linalg.det(np.fft.fft(D, size, axis=0))).real
    return max(abs(np.roots(determinant)))


def printed_noise_estimate(a, D, Q_eps, R):
    """Average the symmetric part with its polar factor, which cancels the negative eigenvalues."""
    raw = np.linalg.inv(a[-1] * R[-1]) @ D[-1] @ Q_eps
    symmetric = (raw + raw.T) / 2
    return [raw, (symmetric + linalg.polar(symmetric)[1]) / 2]


def price_of_learning(y, s, best, B, lag, first):
    """Compare the lengths of the error vectors."""
    estimates = [
        deconv.self_tune(y[:, 0], [1], B, [1, 0.5], signal_order=1, lag=lag, method=method).signal
        for method in ("printed", "likelihood")
    ]
    lengths = np.linalg.norm((np.hstack([*estimates, best]) - s)[first:], axis=0)
    return (lengths[:2] / lengths[2]) ** 2
