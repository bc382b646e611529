"""Assignment 2, solved by other methods than the model answers'."""

import numpy as np
from scipy import linalg, signal


def _delayed(x, n_taps):
    """Return columns of x delayed by 0, 1, ..., whose dot products are the biased estimates."""
    return linalg.convolution_matrix(x, n_taps) / np.sqrt(len(x))


def two_tap_wiener(rho, noise_var):
    """Filter the sum and the difference of the two samples, which are uncorrelated."""
    total, difference = ((1 + c) / (1 + c + noise_var) for c in (rho, -rho))
    taps = [(total + difference) / 2, (total - difference) / 2]
    return [taps, noise_var * taps[0]]


def sine_wiener(amplitude, noise_var):
    """Estimate the sine's two coefficients, in information form."""
    angles = np.pi * np.arange(4) / 4
    basis = amplitude / np.sqrt(2) * np.array([np.cos(angles), np.sin(angles)])
    covariance = linalg.inv(np.eye(2) + basis @ basis.T / noise_var)
    return tuple(basis[:, 0] @ covariance @ basis / noise_var), basis[:, 0] @ covariance @ basis[
        :, 0
    ]


def wiener_hopf(r_xx, r_xs, signal_power):
    """Solve one eigenvector at a time, leaving out those with no power."""
    values, vectors = linalg.eigh(linalg.toeplitz(r_xx))
    kept = values > 1e-12 * values[-1]
    parts = vectors[:, kept].conj().T @ r_xs
    return vectors[:, kept] @ (parts / values[kept]), signal_power - np.sum(
        abs(parts) ** 2 / values[kept]
    )


def lagged_wiener(r_ss, noise_var, n_taps, lag):
    """Invert the joint covariance of the target and the samples, and read its first row."""
    times = np.r_[lag, np.arange(n_taps)]
    joint = np.asarray(r_ss)[abs(times[:, None] - times)] + np.diag([0] + [noise_var] * n_taps)
    row = linalg.inv(joint)[0]
    return -row[1:] / row[0], 1 / row[0]


def levinson_durbin(r):
    """Factorise the matrix: Cholesky's pivots are the errors of all the orders."""
    lower = linalg.cholesky(linalg.toeplitz(r), lower=True)
    last = linalg.solve_triangular(lower.T, np.eye(len(r))[-1])
    return list(last[::-1] / last[-1]), list(np.diag(lower) ** 2)


def track_axis(noisy, clean, threshold, fresh):
    """Fit the padded record by least squares, with no correlations."""
    for n_taps in range(1, 33):
        columns, target = (
            _delayed(noisy, n_taps),
            np.pad(clean, (0, n_taps - 1)) / np.sqrt(len(clean)),
        )
        taps = linalg.lstsq(columns, target)[0]
        mse = np.sum((target - columns @ taps) ** 2)
        if mse <= threshold:
            break
    return n_taps, mse, np.convolve(fresh, taps)[: len(fresh)]


def denoise_speech(noisy, noise, n_taps):
    """Estimate the noise, and subtract it."""
    x, v = _delayed(noisy, n_taps), _delayed(noise, n_taps)
    taps = linalg.solve_toeplitz(x.T @ x[:, 0], v.T @ v[:, 0])
    return noisy - signal.fftconvolve(noisy, taps)[: len(noisy)]
