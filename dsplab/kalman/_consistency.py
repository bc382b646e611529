"""Tests that a filter's errors are of the size that it claims."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtrc, chdtri

from .. import _validate as check
from .._validate import Array
from ._filter import FilterResult
from ._inputs import same_length
from ._model import Model
from ._quadratic_form import sum_of_squares_cdf
from ._smooth import SmootherResult
from ._unroll import open_probability, unroll
from ._whiteness import standardized_innovations


@dataclass(frozen=True, eq=False)
class ConsistencyTest:
    """A two-sided test of normalised squared errors, as returned by :func:`nis` and :func:`nees`.

    Attributes
    ----------
    values : ndarray, shape (T,)
        The normalised squared error of each step; NaN at a step that is skipped or has no data.
    step_bounds : ndarray, shape (T, 2)
        The range in which each value lies with probability `confidence`, if the filter is right.
    statistic : float
        The mean of `values`. Too large means an overconfident filter, too small a timid one.
    expected : float
        The mean of `statistic` for a correct filter.
    bounds : tuple of float
        The range of `statistic` that passes.
    p_value : float
        Twice the probability of the nearer tail.
    consistent : bool
        Whether `statistic` is within `bounds`.

    Examples
    --------
    >>> from dsplab import kalman
    >>> test = kalman.nis(kalman.filter(kalman.Model(0, 1, 3, 1), [2, -4], x0=0, P0=0))
    >>> test.values, round(test.statistic, 6), test.expected, test.consistent
    (array([1., 4.]), 2.5, 1.0, True)
    """

    values: Array
    step_bounds: Array
    statistic: float
    expected: float
    bounds: tuple[float, float]
    p_value: float
    consistent: bool


def nis(result: FilterResult, *, confidence: float = 0.95, skip: int = 0) -> ConsistencyTest:
    r"""Test the normalised innovation squared (NIS), which needs only the measurements.

    .. math:: \text{NIS}(k) = \varepsilon(k)^H S(k)^{-1} \varepsilon(k)

    For a correct Gaussian model the values are independent, so their sum is exactly
    :math:`\chi^2`, with one degree of freedom for each entry of `y` that is present. For complex
    data, taken to be circular, twice the sum has twice as many.

    Parameters
    ----------
    result : FilterResult
        From :func:`filter`, with its matrices kept.
    confidence : float
        The probability that a correct filter passes.
    skip : int
        The number of steps to leave out at the start, for instance after a vague `P0`.

    Returns
    -------
    ConsistencyTest

    Examples
    --------
    >>> from dsplab import kalman
    >>> y = kalman.simulate(kalman.Model(1, 1, Q=1, R=4), 500, x0=0, rng=0).measurements
    >>> test = kalman.nis(kalman.filter(kalman.Model(1, 1, Q=1, R=1), y, x0=0, P0=0))
    >>> [round(bound, 2) for bound in test.bounds], test.statistic > 2
    ([0.88, 1.13], True)
    """
    e = standardized_innovations(result)
    tail = (1 - open_probability("confidence", confidence)) / 2
    counts = (~np.isnan(e)).sum(axis=1)
    counts[: check.integer("skip", skip, minimum=0, maximum=len(e) - 1)] = 0
    if not counts.any():
        raise ValueError("result must have at least one measurement to test, got none")
    parts = 2 if np.iscomplexobj(e) else 1
    values = np.nansum(abs(e) ** 2, axis=1)
    return _report(values, counts, parts, tail, *_chi_square(values, counts, parts, tail))


def nees(
    result: FilterResult | SmootherResult,
    states: ArrayLike,
    model: Model | None = None,
    *,
    confidence: float = 0.95,
    skip: int = 0,
) -> ConsistencyTest:
    r"""Test the normalised estimation error squared (NEES), which needs the true states.

    .. math:: \text{NEES}(k) = (x - \hat{x})^H P(k)^{-1} (x - \hat{x})

    Each value is :math:`\chi^2_n` for a correct filter, but an error carries over to the next step
    through :math:`(I - KC)A`. So the values are **correlated in time**, and the usual
    :math:`\chi^2_{nT}` bounds on their sum would often reject a correct filter.

    With `model`, the bounds come from the true distribution of the sum, correlation included; the
    p-value then has an absolute error of about :math:`10^{-5}`, or :math:`10^{-3}` when the run
    amounts to a single error. Without it they are those of one step, as if the error never
    changed: safe for any correlation, but only a gross mistake falls outside them.

    Parameters
    ----------
    result : FilterResult or SmootherResult
        With its matrices kept. Where a covariance is singular, only the error in its uncertain
        directions counts. Complex errors are taken to be circular.
    states : array_like, shape (T, n)
        The true states, for instance from :func:`simulate`. Shape (T,) will do for one state.
    model : Model, optional
        The model that the filter was given, right or wrong. Not for a smoother's result.
    confidence : float
        The probability that a correct filter passes; without `model`, a lower bound on it.
    skip : int
        The number of steps to leave out at the start.

    Returns
    -------
    ConsistencyTest

    Examples
    --------
    >>> from dsplab import kalman
    >>> model = kalman.Model(1, 1, Q=0.01, R=0.25)
    >>> run = kalman.simulate(model, 500, x0=0, rng=0)
    >>> result = kalman.filter(model, run.measurements, x0=0, P0=0)
    >>> [round(bound, 2) for bound in kalman.nees(result, run.states, model).bounds]
    [0.75, 1.31]
    """
    error, P = _errors(result, states)
    tail = (1 - open_probability("confidence", confidence)) / 2
    skip = check.integer("skip", skip, minimum=0, maximum=len(P) - 1)
    parts = 2 if np.iscomplexobj(error) else 1

    root, whitener, live = _factors(P, getattr(result, "predicted_cov", P))
    live[:skip], whitener[:skip] = False, 0
    values = (abs(whitener @ error[..., None]) ** 2).sum(axis=(1, 2))
    counts = live.sum(axis=1)
    if not counts.any():
        raise ValueError("result must have some uncertainty to test, got covariances of zero")
    if model is None:
        typical = counts[counts > 0].mean(keepdims=True)
        mean = values[counts > 0].mean(keepdims=True)
        return _report(values, counts, parts, tail, *_chi_square(mean, typical, parts, tail))

    links = whitener @ _error_transitions(result, model) @ np.concatenate([0 * root[:1], root[:-1]])
    links[: skip + 1] = 0
    if parts == 2:  # a circular variable is a pair of real ones
        links = np.block([[links.real, -links.imag], [links.imag, links.real]])
        live = np.tile(live, 2)
    cdf = sum_of_squares_cdf(links.real, live)
    scale, ceiling = parts * int(np.count_nonzero(counts)), 100.0 * live.sum()
    low, high = (
        scipy.optimize.brentq(lambda x, p: cdf(x) - p, 0, ceiling, args=(p,)) / scale
        for p in (tail, 1 - tail)
    )
    below = cdf(parts * values.sum())
    return _report(values, counts, parts, tail, (low, high), min(below, 1 - below))


def _errors(result: FilterResult | SmootherResult, states: ArrayLike) -> tuple[Array, Array]:
    if not isinstance(result, FilterResult | SmootherResult):
        raise ValueError(f"result must come from a filter or smoother, got {type(result).__name__}")
    if result.cov is None:
        raise ValueError("result must have its matrices: run the filter with keep_matrices=True")
    states = check.array("states", states, complex_ok=np.iscomplexobj(result.mean))
    if states.ndim == 1 and result.mean.shape[1] == 1:
        states = states[:, None]
    if states.shape != result.mean.shape:
        raise ValueError(f"states must have shape {result.mean.shape}, got {states.shape}")
    return states - result.mean, result.cov


def _factors(P: Array, predicted: Array) -> tuple[Array, Array, Array]:
    """Return L with P = L Lᴴ, its inverse where P is not singular, and those directions."""
    variance, before = (M.diagonal(axis1=1, axis2=2).real for M in (P, predicted))
    # An exact measurement leaves a variance that is only the rounding error of the prediction's.
    size = np.sqrt(np.where(variance > 1e-28 * before, variance, 0))
    inverse = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    # The correlation matrix has a rank that does not depend on the units of the states.
    power, axes = np.linalg.eigh(P * inverse[:, :, None] * inverse[:, None, :])
    live = power > 1e-13
    length = np.sqrt(np.where(live, power, 1))[:, None, :]
    axes = axes * live[:, None, :]
    whitener = (inverse[:, :, None] * axes / length).conj().swapaxes(1, 2)
    return size[:, :, None] * axes * length, whitener, live


def _error_transitions(result: FilterResult | SmootherResult, model: Model) -> Array:
    """Return (I − K C) A for each step."""
    if not isinstance(result, FilterResult) or result.gain is None:
        raise ValueError("model must be left out for a smoother's result")
    A, C, _, _ = unroll(model, len(result.gain))
    same_length(model, len(A), "result")
    if (shape := (model.n_states, model.n_measurements)) != result.gain.shape[1:]:
        raise ValueError(
            f"model must have the result's {result.gain.shape[1:]} states and measurements, "
            f"got {shape}"
        )
    return A - result.gain @ C @ A


def _chi_square(
    values: Array, counts: Array, parts: int, tail: float
) -> tuple[tuple[float, float], float]:
    """Return the bounds on the mean of independent values, and the area of its nearer tail."""
    dof, total = parts * counts.sum(), parts * values[counts > 0].sum()
    low, high = chdtri(dof, [1 - tail, tail]) / (parts * np.count_nonzero(counts))
    return (float(low), float(high)), float(min(chdtr(dof, total), chdtrc(dof, total)))


def _report(
    values: Array, counts: Array, parts: int, tail: float, bounds: tuple[float, float], area: float
) -> ConsistencyTest:
    used = counts > 0
    table = chdtri(parts * np.arange(1, counts.max() + 1)[:, None], [1 - tail, tail]) / parts
    statistic = float(values[used].mean())
    return ConsistencyTest(
        values=check.frozen(np.where(used, values, np.nan)),
        step_bounds=check.frozen(np.where(used[:, None], table[counts - 1], np.nan)),
        statistic=statistic,
        expected=float(counts[used].mean()),
        bounds=bounds,
        p_value=2 * area,
        consistent=bool(bounds[0] <= statistic <= bounds[1]),
    )
