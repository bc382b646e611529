"""Assignment 1, solved by other methods than the model answers'."""

import numpy as np
from scipy import linalg, signal


def ma1_autocorrelation(c, variance):
    """Line up the weights of the noise samples that both factors share."""
    weights = [1, c, 0, 0, 0]
    return tuple(variance * sum(weights[i] * weights[i + k] for i in range(2)) for k in range(3))


def ar1_autocorrelation(a, variance, lags):
    """Solve for the power as a Lyapunov equation, then step out one lag at a time."""
    r = [linalg.solve_discrete_lyapunov([[a]], [[variance]]).item()]
    for _ in range(max(abs(k) for k in lags)):
        r.append(a * r[-1])
    return [r[abs(k)] for k in lags]


def sample_autocorrelation(x, n_lags):
    """Invert the periodogram of the padded record. The result is complex even for real x."""
    return np.fft.ifft(abs(np.fft.fft(x, 2 * len(x))) ** 2)[:n_lags] / len(x)


def arma_spectrum(b, a, variance, omega):
    """Write each squared magnitude as a cosine series."""

    def squared(p):
        r = np.correlate(p, p, "full")
        return np.cos(np.multiply.outer(omega, np.arange(1 - len(p), len(p)))) @ r

    return variance * squared(b) / squared(a)


def averaged_periodogram(x, length):
    """Bartlett's method is Welch's with no window and no overlap."""
    return signal.welch(
        x, window="boxcar", nperseg=length, noverlap=0, detrend=False, return_onesided=False
    )[1]


def cycle_length(values, shortest, longest):
    """Search a circular correlation of the padded record."""
    r = sample_autocorrelation(signal.detrend(values, type="constant"), longest + 1).real
    period = max(range(shortest, longest + 1), key=r.__getitem__)
    return [period, r[period] / r[0]]


def find_echo(sent, received, max_delay):
    """Take the two-sided correlation, and mask the lags that are out of range."""
    sums = signal.correlate(received, sent, method="fft")
    lags = signal.correlation_lags(len(received), len(sent))
    best = np.argmax(abs(sums) * ((lags >= 0) & (lags <= max_delay)))
    return float(lags[best]), sums[best] / linalg.norm(sent) ** 2
