"""Assignment 7, solved by other routes than the model answers take."""

import numpy as np
from scipy import linalg, optimize, signal


def canceller_surface(w, path, power, rho, signal_power):
    """Add up the two modes, along (1, 1) and (1, -1)."""
    first, second = np.subtract(w, path)
    eigenvalues = power * (1 + rho), power * (1 - rho)
    modes = (first + second) ** 2 / 2, (first - second) ** 2 / 2
    return [signal_power + np.dot(eigenvalues, modes), 1 / max(eigenvalues)]


def fastest_step(r_xx):
    """Search for the step at which the lowest and the highest factor have the same size."""
    eigenvalues = linalg.svdvals(linalg.toeplitz(r_xx))

    def imbalance(mu):
        factors = 1 - 2 * mu * eigenvalues
        return factors.max() + factors.min()

    mu = optimize.brentq(imbalance, 0, 2 / eigenvalues.max())
    return mu, max(abs(1 - 2 * mu * eigenvalues))


def descend(r_xx, r_xd, mu, n_steps):
    """Run each mode as a first-order filter of a constant."""
    eigenvalues, axes = linalg.eigh(linalg.toeplitz(r_xx))
    modes = [
        signal.lfilter([0, 2 * mu], [1, 2 * mu * eigenvalue - 1], np.full(n_steps + 1, drive))
        for eigenvalue, drive in zip(eigenvalues, axes.T @ r_xd, strict=True)
    ]
    return (axes @ modes).T.tolist()


def _all_at_once(x, d, n_taps, step):
    """Return the errors and the weights, from one triangular system.

    The weights are a sum of past tap vectors, so each output is linear in the earlier errors.
    `step` maps the energies of the tap vectors to their steps.
    """
    rows = linalg.toeplitz(x, np.zeros(n_taps))
    updates = rows.conj().T * step(np.sum(abs(rows) ** 2, axis=1))
    error = linalg.solve_triangular(rows @ updates, d, lower=True, unit_diagonal=True)
    return error, updates @ error


def lms(x, d, n_taps, mu):
    return _all_at_once(x, d, n_taps, lambda energy: 2 * mu)


def nlms(x, d, n_taps, mu, eps):
    return _all_at_once(x, d, n_taps, lambda energy: mu / (eps + energy))


def cancel_noise(primary, reference, n_taps, misadjustment):
    mu = misadjustment * len(reference) / (n_taps * np.dot(reference, reference))
    return mu, lms(reference, primary, n_taps, mu)[0]


def enhance_tone(x, delay, n_taps, mu):
    """Shorten the record instead of padding it: nothing is learnt while the input is zero."""
    error, _ = nlms(x[: len(x) - delay], x[delay:], n_taps, mu, 0.01)
    return [0] * delay + list(x[delay:] - error)


def equalise(received, training, n_taps, delay):
    wanted = [training[n - delay] if n >= delay else 0 for n in range(len(training))]
    _, weights = nlms(received[: len(training)], np.array(wanted), n_taps, 0.2, 0.01)
    rows = linalg.toeplitz(received, np.zeros(n_taps))
    return weights, [rows[n] @ weights for n in range(len(training) + delay, len(received))]
