"""Assignment 12, solved by other methods than the model answers."""

import numpy as np
from scipy import linalg, signal, sparse


def inverse_noise(gain, c, noise_var):
    """Solve the Lyapunov equation of the inverse filter's state."""
    return linalg.solve_discrete_lyapunov([[-c]], [[noise_var / gain**2]])[0, 0]


def wiener_deconvolve(y, blur, a, q, noise_var):
    """Solve a regularised least-squares problem in time, with circular convolutions."""
    identity = sparse.eye_array(len(y), format="csr")
    B, A = (
        sum(tap * identity[np.roll(np.arange(len(y)), delay)] for delay, tap in enumerate(taps))
        for taps in (blur, a)
    )
    normal = B.T @ B + noise_var / q * A.T @ A
    return sparse.linalg.spsolve(normal.tocsc(), B.T @ y).tolist()


def polynomial_product(X, Y):
    """Multiply the matrices at points of the unit circle, and interpolate."""
    size = len(X) + len(Y) - 1
    values = np.fft.rfft(X, size, axis=0) @ np.fft.rfft(Y, size, axis=0)
    return np.fft.irfft(values, size, axis=0)


def uncouple(A):
    """Interpolate the determinant, and take the adjugate from Cayley-Hamilton."""
    size = 2 * len(A) - 1
    a = np.fft.ifft(np.linalg.det(np.fft.fft(A, size, axis=0))).real
    return [a.tolist(), [np.trace(term) * np.eye(2) - term for term in A]]


def ma_autocovariances(X, Q):
    """Transform the spectrum back."""
    size = 2 * len(X)
    response = np.fft.rfft(X, size, axis=0)
    return np.fft.irfft(response @ Q @ response.conj().mT, size, axis=0)[: len(X)]


def _block_toeplitz(X, length):
    return sum(np.kron(np.eye(length, k=-i), term) for i, term in enumerate(X))


def innovation_sequence(ar, D, y):
    """Solve for the whole record at once."""
    right = _block_toeplitz(ar, len(y)) @ np.ravel(y)
    return linalg.solve_triangular(_block_toeplitz(D, len(y)), right, lower=True).reshape(
        np.shape(y)
    )


def estimate_noise(eps, F, Q_eps, Q_v, lag):
    """Run the transposed filter backwards in time, one entry at a time."""
    weighted = np.linalg.solve(Q_eps, eps.T)[:, ::-1]
    m = len(weighted)
    back = [
        sum(signal.lfilter(F[: lag + 1, i, k], 1, weighted[i]) for i in range(m)) for k in range(m)
    ]
    return (Q_v @ back).T[::-1]


def worth_waiting(transition, mixing, echo, noise_var, margin):
    """Read every lag's error from one Riccati equation, whose state holds the past signals."""
    size = 2 * 14
    F = np.eye(size, k=-2)
    F[:2, :2] = transition
    Q = np.zeros((size, size))
    Q[:2, :2] = mixing @ mixing.T
    H = np.eye(2, size, 2) + echo * np.eye(2, size, 4)
    R = noise_var * np.eye(2)
    P = linalg.solve_discrete_are(F.T, H.T, Q, R)
    P -= P @ H.T @ np.linalg.solve(H @ P @ H.T + R, H @ P)
    errors = P.diagonal().reshape(-1, 2).sum(axis=1)
    lag = np.argmax(errors <= (1 + margin) * errors[12])
    return [lag, errors[lag]]
