"""Assignment 5 by other routes: information, and conditioning on a whole record."""

import itertools

import numpy as np
from scipy import linalg, stats


def look_back(mean, variance, reading, a, q, r):
    """Filter one step, then take one step of the RTS smoother."""
    predicted = a * a * variance + q
    gain, back = predicted / (predicted + r), a * variance / predicted
    return [mean + back * gain * (reading - a * mean), variance - back**2 * gain * predicted]


def river_level(flow, q, r, x0, p0):
    """Add information, of which a missing year brings none."""
    rows = [(x0, p0)]
    for reading in flow:
        level, variance = rows[-1]
        weights = [1 / (variance + q), 0 if np.isnan(reading) else 1 / r]
        rows.append(
            (np.average([level, np.nan_to_num(reading)], weights=weights), 1 / sum(weights))
        )
    return tuple(zip(*rows[1:], strict=True))


def partial_update(x, P, y, C, R):
    """Blank out the missing entries, and let a pseudo-inverse ignore them."""
    mask = np.diag(np.isfinite(y).astype(float))
    C, R = mask @ C, mask @ R @ mask
    K = P @ C.T @ linalg.pinvh(C @ P @ C.T + R)
    rest = np.eye(len(x)) - K @ C
    return rest @ x + K @ np.nan_to_num(y), rest @ P @ rest.T + K @ R @ K.T


def backward_pass(mean, cov, predicted_mean, predicted_cov, A):
    """Send each update's correction back to every earlier step."""
    means, covs = mean.copy(), cov.copy()
    reach = np.zeros_like(cov)
    for j in range(1, len(mean)):
        reach[j - 1] = np.eye(mean.shape[1])
        reach = reach @ cov[j - 1] @ A[j].T @ np.linalg.inv(predicted_cov[j])
        means += reach @ (mean[j] - predicted_mean[j])
        covs += reach @ (cov[j] - predicted_cov[j]) @ reach.transpose(0, 2, 1)
    return means, covs


def log_likelihood(innovation, innovation_cov):
    """Along each covariance's eigenvectors the entries are independent."""
    variances, axes = np.linalg.eigh(innovation_cov)
    along = np.einsum("kij,ki->kj", axes, innovation)
    return stats.norm.logpdf(along, scale=np.sqrt(variances)).sum()


def innovation_health(innovation, variance):
    """Take the autocorrelation from a zero-padded periodogram."""
    count = len(innovation)
    lags = np.fft.irfft(abs(np.fft.rfft(innovation / variance**0.5, 2 * count)) ** 2) / count
    return [lags[0], lags[1] / lags[0]]


def restore_record(flow, qs, rs):
    """Treat the record as one Gaussian vector, with no filter."""
    seen, steps = np.isfinite(flow), np.arange(1, len(flow) + 1)
    offset = flow[seen] - 1000

    def fit(q, r):
        cross = (1e6 + q * np.minimum.outer(steps, steps))[:, seen]
        factor = linalg.cho_factor(cross[seen] + r * np.eye(seen.sum()))
        weights = linalg.cho_solve(factor, offset)
        return offset @ weights / 2 + np.log(np.diag(factor[0])).sum(), q, r, 1000 + cross @ weights

    return min(itertools.starmap(fit, itertools.product(qs, rs)), key=lambda row: row[0])[1:]
