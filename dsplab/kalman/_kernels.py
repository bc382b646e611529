"""The compiled loops. Importing this module loads numba, so it is imported on first use.

A covariance is carried as a lower triangular root, P = L Lᴴ, and changed only by rotating
columns. Rotations leave W Wᴴ as it is, so one step of the filter is

                 noise  x(k)  x(k−1)                noise
    reading    [  √R    C √Q   C A L ]            [  √S    0   0 ]
    state      [  0      √Q     A L  ]     →      [ K √S   L   0 ]
    link       [  0      0       I   ]            [  E     F   G ]

Multiply out W Wᴴ on both sides to find S = C P⁻ Cᴴ + R, K = P⁻ Cᴴ S⁻¹ and P = P⁻ − K S Kᴴ.
No covariance is ever subtracted from another, so none can turn indefinite.

The last rows are carried only for smoothing. Write the filter's error as L(k) z(k), where z
has unit covariance. They say that z(k−1) = E e(k) + F z(k) + G ρ(k), where e is the whitened
innovation, and ρ is white noise that no reading ever sees. That link needs no inverse of P⁻.

The kernels share one file because numba's cache notices a change only in a function's own file.
"""

import math
from typing import Any

import numba
import numpy as np

from .._compile import kernel
from .._validate import Array

OK, SINGULAR, OVERFLOW = range(3)

# A sum that is this small a fraction of its own terms has no correct digit left.
_ROUNDING = 16 * np.finfo(float).eps
# A root that a whole step changes by no more than this has reached its fixed point.
_SETTLED = 4 * np.finfo(float).eps

# Helpers are compiled into the kernels that call them, and need no entry point of their own.
_INTERNAL: Any = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_helper: Any = numba.njit(forceinline=True, **_INTERNAL)
# An unsigned index cannot count from the end, so the innermost loops need not test for that.
_index: Any = np.uintp


@_helper
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@_helper
def _square(z: complex) -> float:
    return (z * z.conjugate()).real


@_helper
def _cancel(total: Any, terms: float) -> Any:
    """Return zero for a sum that is only rounding error, so that what is exact stays exact."""
    return 0.0 if _size(total) < _ROUNDING * terms else total


@_helper
def _rotate(W: Array, i: int, j: int, rows: int) -> None:
    """Rotate columns i and j so that W[i, j] becomes zero. Both are zero above row i."""
    below, i, j = _index(i + 1), _index(i), _index(j)
    a, b = W[i, i], W[i, j]
    if b == 0:
        return
    r = length = math.sqrt(_square(a) + _square(b))
    if r < 2.0**-500:  # the squares may have underflowed, and c² + s² would not be 1
        a, b = a * 2.0**600, b * 2.0**600
        r = math.sqrt(_square(a) + _square(b))
        length = r * 2.0**-600
    c, s = a / r, b / r
    W[i, i], W[i, j] = length, 0
    for row in range(below, _index(rows)):
        left, right = W[row, i], W[row, j]
        W[row, i] = c.conjugate() * left + s.conjugate() * right
        W[row, j] = _cancel(c * right - s * left, _size(c * right))


@_helper
def _outer(out: Array, k: int, W: Array, first: int, column: int, stop: int) -> float:
    """Set out[k] = V Vᴴ for V = W[first:, column:stop], exactly Hermitian; return its trace."""
    trace = 0.0
    for i in range(out.shape[1]):
        for j in range(i + 1):
            total = W.dtype.type(0)
            for col in range(_index(column), _index(stop)):
                total += W[_index(first + i), col] * W[_index(first + j), col].conjugate()
            out[k, i, j], out[k, j, i] = total, total.conjugate()
        out[k, i, i] = out[k, i, i].real
        trace += out[k, i, i].real
    return trace


@_helper
def _at(stack: Array, k: int) -> int:
    """Return the index of step k in an array with one entry a step, or one for all steps."""
    return k if len(stack) > 1 else 0


@_helper
def _predict_root(W: Array, L: Array, A: Array, Q_root: Array, k: int) -> None:
    """P⁻ = A P Aᴴ + Q: rotate [√Q, A L] into [L⁻, 0]."""
    n, rows = len(L), len(W)
    m = W.shape[1] - 2 * n
    W[:] = 0
    for i in range(m + n, rows):
        W[i, i] = 1
    for i in range(n):
        for j in range(n):
            total, terms = W.dtype.type(0), 0.0
            for col in range(_index(j), _index(n)):
                term = A[_at(A, k), i, col] * L[col, j]
                total, terms = total + term, terms + _size(term)
            W[m + i, m + j] = Q_root[_at(Q_root, k), i, j]
            W[m + i, m + n + j] = _cancel(total, terms)
    for j in range(m + n, m + 2 * n):
        for i in range(m, m + n):
            _rotate(W, i, j, rows)


@_helper
def _measure_root(W: Array, C: Array, R_root: Array, k: int, limit: Array) -> None:
    """S = C P⁻ Cᴴ + R: fill in [√R, C L⁻], and the rounding error of each of its rows."""
    m, n = C.shape[1], C.shape[2]
    for i in range(m):
        limit[i] = 0
        for j in range(m):
            W[i, j] = R_root[_at(R_root, k), i, j]
            limit[i] += _ROUNDING * (m + n) * _size(W[i, j])
        noiseless = _size(W[i, i]) <= limit[i]
        for j in range(n):
            total, terms = W.dtype.type(0), 0.0
            for col in range(j, n):
                term = C[_at(C, k), i, col] * W[m + col, m + j]
                total, terms = total + term, terms + _size(term)
            W[i, m + j] = _cancel(total, terms)
            # A reading with noise of its own cannot make S singular, however large P⁻ is.
            if noiseless:
                limit[i] += _ROUNDING * (m + n) * terms


@_helper
def _update_root(W: Array, seen: Array, limit: Array) -> bool:
    """P = P⁻ − K S Kᴴ: rotate each reading into its own column. False if S is singular."""
    m, rows = len(seen), len(W)
    n = (W.shape[1] - m) // 2
    for i in range(m):
        if seen[i]:
            # A missing entry's noise may be part of this one's. Last to first keeps L triangular.
            for turn in range(i + n):
                j = turn if turn < i else m + n - 1 - (turn - i)
                if j >= m or not seen[j]:
                    _rotate(W, i, j, rows)
            if _size(W[i, i]) <= limit[i]:
                return False
    return True


@_helper
def _replace_root(L: Array, W: Array, m: int) -> bool:
    """Copy the new root into L. If only rounding tells them apart, keep L and return False."""
    n, moved = len(L), False
    for i in range(n):
        for j in range(i + 1):
            change = _size(W[m + i, m + j] - L[i, j])
            moved |= change > _SETTLED * max(_size(L[i, j]), _size(L[i, i]))
    if moved:
        for i in range(n):
            for j in range(i + 1):
                L[i, j] = W[m + i, m + j]
    return moved


@_helper
def _repeat(out: Array, k: int) -> None:
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            out[k, i, j] = out[k - 1, i, j]


@_helper
def _gain(K: Array, k: int, W: Array, seen: Array) -> None:
    """K = (K √S) √S⁻¹, by back substitution."""
    n, m = K.shape[1], K.shape[2]
    for i in range(n):
        for j in range(m - 1, -1, -1):
            total = W[m + i, j]
            for col in range(j + 1, m):
                total -= K[k, i, col] * W[col, j]
            K[k, i, j] = total / W[j, j] if seen[j] else 0


@kernel
def forward(
    model: tuple[Array, ...],
    y: Array,
    drive: Array,
    x: Array,
    L: Array,
    out: tuple[Array, ...],
    roots: Array,
    links: Array,
    scratch: tuple[Array, Array, Array, Array],
) -> tuple[int, int, float, float]:
    """Run the filter from (x, L), which it updates in place.

    Returns a status, the step reached, and the sums of log det S and of eᴴe.
    """
    A, C, Q_root, R_root = model
    mean, predicted_mean, innovation, cov, predicted_cov, gain, innovation_cov = out
    W, e, seen, limit = scratch
    m, n = C.shape[1], C.shape[2]
    constant = max(len(A), len(C), len(Q_root), len(R_root)) == 1
    settled, log_det, step_log_det, squares = False, 0.0, 0.0, 0.0
    for k in range(len(y)):
        slot, check = _at(cov, k), 0.0
        for i in range(m):
            present = y[k, i] == y[k, i]  # only NaN differs from itself
            settled &= present == seen[i]
            seen[i] = present

        if not settled:
            _predict_root(W, L, A, Q_root, k)
            check += _outer(predicted_cov, slot, W, m, m, m + n)
            _measure_root(W, C, R_root, k, limit)
            check += _outer(innovation_cov, slot, W, 0, 0, m + n)
            if not math.isfinite(check):
                return OVERFLOW, k, log_det, squares
            if not _update_root(W, seen, limit):
                return SINGULAR, k, log_det, squares
            _outer(cov, slot, W, m, m, m + n)
            _gain(gain, slot, W, seen)
            step_log_det = 0.0
            for i in range(m):
                step_log_det += 2 * math.log(abs(W[i, i])) if seen[i] else 0.0
            settled = not _replace_root(L, W, m) and constant
        elif slot > 0:  # the same root, matrices and gaps would give the same W, bit for bit
            _repeat(predicted_cov, slot)
            _repeat(innovation_cov, slot)
            _repeat(cov, slot)
            _repeat(gain, slot)
        log_det += step_log_det

        for i in range(n):  # x⁻ = A x + B u
            total = drive[_at(drive, k), i]
            for j in range(n):
                total += A[_at(A, k), i, j] * x[j]
            predicted_mean[k, i] = total
        for i in range(m):  # the innovation y − C x⁻, and e = √S⁻¹ times it
            total = y[k, i]
            for j in range(n):
                total -= C[_at(C, k), i, j] * predicted_mean[k, j]
            innovation[k, i] = total
            for j in range(i):
                total -= W[i, j] * e[j]
            e[i] = total / W[i, i] if seen[i] else 0
            squares += _square(e[i])
        for i in range(n):  # x = x⁻ + K (y − C x⁻)
            total = predicted_mean[k, i]
            for j in range(m):
                total += W[m + i, j] * e[j]
            x[i] = mean[k, i] = total
            check += _size(total)
        if not math.isfinite(check + squares):
            return OVERFLOW, k, log_det, squares

        for i in range(len(W) - m - n):  # keep L and the link [G, F, E e] for the smoother
            links[k, i, 2 * n] = 0
            for j in range(m):
                links[k, i, 2 * n] += W[m + n + i, j] * e[j]
            for j in range(n):
                roots[k, i, j] = W[m + i, m + j]
                links[k, i, j] = W[m + n + i, m + n + j]
                links[k, i, n + j] = W[m + n + i, m + j]
    return OK, len(y), log_det, squares


@numba.njit(**_INTERNAL)
def _join(out: Array, first: Array, second: Array, W: Array) -> None:
    """Put the link z' = G₂ ρ₂ + F₂ z'' + c₂ into z = G₁ ρ₁ + F₁ z' + c₁.

    The result is [G, F₁ F₂, F₁ c₂ + c₁], where G is [G₁, F₁ G₂] rotated into n columns.
    """
    n = len(out)
    for i in range(n):
        for j in range(n):
            W[i, j] = first[i, j]
        for j in range(2 * n + 1):
            total = first[i, j] if j == 2 * n else W.dtype.type(0)
            for col in range(n):
                total += first[i, n + col] * second[col, j]
            W[i, n + j] = total
    for i in range(n):
        for j in range(i + 1, 2 * n):
            _rotate(W, i, j, n)
    for i in range(n):
        for j in range(2 * n + 1):
            out[i, j] = W[i, j if j < n else n + j]


@kernel
def backward(
    roots: Array, links: Array, lag: int, mean: Array, cov: Array, ahead: Array, W: Array
) -> None:
    """Turn the filter's `mean` and `cov` into those given the readings up to `lag` steps later.

    Row k needs the links k+1, …, k+lag joined. The rows go in blocks that end at a step b, and
    each chain is split there: the part up to b grows by one link a row, and the parts beyond b
    are joined once a block. So a row costs three joins, whatever the lag.

    `ahead` has room for the parts beyond b and two more links, and starts with the identity.
    """
    T, n = mean.shape
    behind, chain = ahead[len(ahead) - 2], ahead[len(ahead) - 1]
    for b in range(T - 1, -1, -lag - 1):
        for j in range(min(lag, T - 1 - b)):
            _join(ahead[j + 1], ahead[j], links[b + j + 1], W)
        for k in range(b, max(b - lag - 1, -1), -1):
            if k == b:
                _join(behind, ahead[0], ahead[0], W)
            else:
                _join(behind, links[k + 1], behind, W)
            _join(chain, behind, ahead[min(k + lag, T - 1) - b], W)
            # The error L z has the mean L c and the root L [G, F].
            for i in range(n):
                for j in range(2 * n + 1):
                    W[i, j] = 0
                    for col in range(i + 1):
                        W[i, j] += roots[k, i, col] * chain[col, j]
                mean[k, i] += W[i, 2 * n]
            _outer(cov, k, W, 0, 0, 2 * n)


@kernel
def propagate(A: Array, x0: Array, x: Array) -> None:
    """Add A x(k−1) to each x(k), which holds B u(k) + w(k) on entry."""
    for k in range(len(x)):
        for i in range(len(x0)):
            for j in range(len(x0)):
                x[k, i] += A[_at(A, k), i, j] * (x[k - 1, j] if k else x0[j])
