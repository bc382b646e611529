"""Assignment 3, solved by other methods than the model answers'."""

import numpy as np
from scipy import linalg, signal


def _predicted_variance(a, q, noise_var):
    """Return the steady Kalman filter's error in predicting the signal one step ahead."""
    return linalg.solve_discrete_are([[a]], [[1]], [[q]], [[noise_var]]).item()


def first_order_factor(a, q, noise_var):
    """Use the Riccati equation in place of the quadratic in beta."""
    variance = _predicted_variance(a, q, noise_var) + noise_var
    return [a * noise_var / variance, variance]


def first_order_causal(a, q, noise_var):
    """The causal filter is the steady Kalman filter."""
    predicted = _predicted_variance(a, q, noise_var)
    gain = predicted / (predicted + noise_var)
    return gain, a * (1 - gain), gain * noise_var


def first_order_noncausal(a, q, noise_var, lags):
    """Sample the frequency response finely, and invert it with a DFT."""
    s_ss = q / abs(np.fft.fft([1, -a], 8192)) ** 2
    response = s_ss / (s_ss + noise_var)
    return list(np.fft.ifft(response).real[lags]), np.mean(noise_var * response)


def spectral_factor(r):
    """Take the causal half of the cepstrum, with no roots."""
    size = 2**15
    cepstrum = np.fft.irfft(np.log(2 * np.fft.rfft(r, size).real - r[0]))
    b = np.fft.irfft(np.exp(np.fft.rfft(np.r_[0, cepstrum[1 : size // 2]], size)))
    return b[: len(r)], np.exp(cepstrum[0])


def causal_response(g, b, a, variance, lag, n_taps):
    """Solve variance * b * h = a * (the causal part) as a triangular system."""
    kept = [g[len(g) // 2 + m - lag] for m in range(n_taps)]
    matrix = variance * linalg.convolution_matrix(b, n_taps)[:n_taps]
    return linalg.solve_triangular(matrix, np.convolve(a, kept)[:n_taps], lower=True)


def forecast(history, a, variance, steps):
    """Carry a state and its covariance forwards with the companion matrix."""
    mean, transition = np.mean(history), linalg.companion(np.r_[a, 0])
    state = (np.asarray(history) - mean)[::-1][: len(a)]
    state, covariance = np.pad(state, (0, len(a) - len(state))), np.zeros_like(transition)
    for _ in range(steps):
        state, covariance = transition @ state, transition @ covariance @ transition.T
        covariance[0, 0] += variance
    return mean + state[0], covariance[0, 0]


def smooth_speech(noisy, a, q, noise_var):
    """Solve the circulant equations (q + noise_var * A'A) s = q x."""
    column = np.zeros(len(noisy))
    np.add.at(
        column, np.arange(1 - len(a), len(a)) % len(noisy), noise_var * signal.correlate(a, a)
    )
    column[0] += q
    return linalg.solve_circulant(column, q * np.asarray(noisy))
