"""FIR Wiener filters from correlations, from data or from a model."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _validate as check
from .._validate import Array
from . import _latex, _toeplitz
from ._correlation import MAX_LAGS, MAX_TAPS, correlation_sequence, lagged_sums
from ._spectrum import Spectrum

MAX_FIR_LAG = 1_000_000


@dataclass(frozen=True, eq=False)
class FIRFilter:
    r"""An FIR Wiener filter, as returned by :func:`fir` and its relatives.

    .. math:: \hat s(n) = \sum_{m=0}^{N-1} h(m)\,x(n-m)

    Attributes
    ----------
    taps : ndarray, shape (N,)
        The impulse response :math:`h`.
    mse : float or None
        The least mean-square error, or None if the signal's power was not given.

    Examples
    --------
    >>> from dsplab import wiener
    >>> wiener.fir([2, 0], [1, 0.5]).apply([4, 0, 8])
    array([2., 1., 4.])
    """

    taps: Array
    mse: float | None

    @property
    def n_taps(self) -> int:
        """The number of taps, :math:`N`."""
        return len(self.taps)

    def apply(self, x: ArrayLike) -> Array:
        """Filter the real or complex samples `x` from rest, as ``lfilter(taps, 1, x)`` does."""
        x = check.vector("x", x, complex_ok=True)
        return scipy.signal.lfilter(self.taps, 1, x)

    def _repr_latex_(self) -> str:
        error = [] if self.mse is None else [_latex.mse(self.mse)]
        return _latex.display(f"H(z) = {_latex.polynomial(self.taps)}", *error)


def fir(r_xx: ArrayLike, r_xs: ArrayLike, signal_power: float | None = None) -> FIRFilter:
    r"""Solve the Wiener–Hopf equations.

    .. math:: R_{xx}\,h = r_{xs}, \qquad \text{MSE} = r_{ss}(0) - r_{xs}^H\,h

    If :math:`R_{xx}` is singular to within rounding (pure tones, silence), many filters reach the
    least error, and the one of least norm is returned. A well-conditioned problem takes
    :math:`O(N^2)` operations; a nearly singular one takes up to :math:`O(N^3)`.

    Parameters
    ----------
    r_xx : array_like, shape (N,)
        :math:`E[x(n)\,x^*(n-k)]` for k = 0 to N - 1, with N at most 8,192.
    r_xs : array_like, shape (N,)
        :math:`E[s(n)\,x^*(n-k)]` for the same lags.
    signal_power : float, optional
        :math:`r_{ss}(0)`. Only the MSE needs it.

    Returns
    -------
    FIRFilter

    Raises
    ------
    ValueError
        If `r_xx` is not an autocorrelation, or no pair of signals has these correlations.

    Examples
    --------
    A signal with :math:`r_{ss}(m) = 0.6^{|m|}` in unit white noise:

    >>> from dsplab import wiener
    >>> best = wiener.fir([2, 0.6], [1, 0.6], signal_power=1)
    >>> best.taps.round(4), round(best.mse, 4)
    (array([0.4505, 0.1648]), 0.4505)
    """
    r, p = correlations(r_xx, r_xs)
    if signal_power is not None:
        signal_power = check.number("signal_power", signal_power, minimum=0)
    return solve(r, p, signal_power, _toeplitz.rounding_of(r_xx))


def correlations(r_xx: ArrayLike, r_xs: ArrayLike) -> tuple[Array, Array]:
    """Check the two sides of the Wiener-Hopf equations."""
    r = correlation_sequence("r_xx", r_xx)
    p = check.vector("r_xs", r_xs, complex_ok=True)
    check.same_shape(r_xx=r, r_xs=p)
    return r, p


def solve(r: Array, p: Array, power: float | None, rounding: float) -> FIRFilter:
    """Do the work of `fir` on checked arguments, in units that make both sides of size one."""
    r_unit, p_unit = float(r[0].real) or 1.0, float(abs(p).max()) or 1.0
    h, unreachable, level = _toeplitz.solve(_toeplitz.normalise("r_xx", r), p / p_unit, rounding)
    gain = p_unit / r_unit
    power_unit = gain * p_unit
    if not np.isfinite(max(gain, power_unit) * float(abs(h).max())):
        raise ValueError("r_xs is too large beside r_xx: the filter overflows float64")
    explained = float(np.vdot(p / p_unit, h).real)

    # Cauchy-Schwarz: where x has a power below `level`, r_xs is below sqrt(level * signal power).
    largest = max(explained, power / power_unit if power and power_unit and r[0] else 0)
    if unreachable > 10 * np.sqrt(level * largest):
        raise ValueError(
            "r_xs is inconsistent with r_xx: it lies outside the range of the singular correlation "
            "matrix, as if the signal were correlated with a part of x that has no power"
        )
    if power is None:
        return FIRFilter(check.frozen(h * gain), None)
    mse = power - explained * power_unit
    if mse < -1e-6 * power - level * float(np.vdot(h, h).real) * power_unit:
        raise ValueError(
            f"signal_power is inconsistent with r_xx and r_xs: it must be at least "
            f"{explained * power_unit:.7g} or the MSE would be negative, got {power:.7g}"
        )
    return FIRFilter(check.frozen(h * gain), max(mse, 0.0))


def fir_from_data(x: ArrayLike, desired: ArrayLike, n_taps: int, *, lag: int = 0) -> FIRFilter:
    r"""Design an FIR Wiener filter from the biased sample correlations of two recordings.

    With both recordings taken as zero outside their :math:`L` samples, the taps minimise

    .. math::

        \frac{1}{L} \sum_{n=-\infty}^{\infty}
        \Bigl| s(n - \text{lag}) - \sum_k h(k)\,x(n-k) \Bigr|^2

    and ``mse`` is that minimum. It includes the filter's output after the recording ends, so at
    lag 0 it is never below ``mean(abs(desired - result.apply(x))**2)``. Both figures are measured
    on the data that the filter was fitted to, and flatter a long filter.

    Parameters
    ----------
    x, desired : array_like, shape (L,)
        The observation and the desired signal :math:`s`, real or complex.
    n_taps : int
        The filter's length, at most 8,192.
    lag : int
        Estimate :math:`s(n - \text{lag})`: positive smooths, negative predicts. At most a
        million in size.

    Returns
    -------
    FIRFilter

    Examples
    --------
    Identify an echo:

    >>> import numpy as np
    >>> from dsplab import signals, wiener
    >>> x = signals.white(5000, rng=0)
    >>> wiener.fir_from_data(x, np.convolve(x, [1, 0.5])[:5000], 2).taps.round(2)
    array([1. , 0.5])
    """
    x = check.vector("x", x, complex_ok=True)
    s = check.vector("desired", desired, complex_ok=True)
    check.same_shape(x=x, desired=s)
    n_taps = check.integer("n_taps", n_taps, minimum=1, maximum=MAX_TAPS)
    lag = check.integer("lag", lag, minimum=-MAX_FIR_LAG, maximum=MAX_FIR_LAG)
    x_unit, s_unit = float(abs(x).max()) or 1.0, float(abs(s).max()) or 1.0
    x, s = x / x_unit, s / s_unit
    r, p = lagged_sums(x, x, 0, n_taps), lagged_sums(x, s, -lag, n_taps)
    r[0] = r[0].real
    best = solve(r, p, float(np.vdot(s, s).real), _toeplitz.EPS)
    # Measuring the error keeps the digits that power - r^H h loses when it is small.
    before, after = max(lag, 0), max(-lag, 0)
    output = np.pad(scipy.signal.convolve(x, best.taps), (after, before))
    error = output - np.pad(s, (before, after + n_taps - 1))
    gain, mse = s_unit / x_unit, float(np.vdot(error, error).real) / len(x) * s_unit * s_unit
    if not np.isfinite([gain, mse]).all():
        raise ValueError("desired is too large: the filter or its MSE overflows float64")
    return FIRFilter(check.frozen(best.taps * gain), mse)


def fir_from_model(
    signal: Spectrum | ArrayLike, noise: Spectrum | ArrayLike, n_taps: int, *, lag: int = 0
) -> FIRFilter:
    r"""Design an FIR Wiener filter for a signal in uncorrelated noise.

    .. math:: r_{xx}(k) = r_{ss}(k) + r_{vv}(k), \qquad r_{xs}(k) = r_{ss}(k - \text{lag})

    Parameters
    ----------
    signal, noise : Spectrum or array_like
        A spectrum, or an autocorrelation (real or complex) from lag 0 on. A sequence must hold
        every lag that the equations use: missing lags are not taken to be zero.
    n_taps : int
        The filter's length, at most 8,192.
    lag : int
        Estimate :math:`s(n - \text{lag})`: positive smooths, negative predicts. At most a
        million in size.

    Returns
    -------
    FIRFilter

    Examples
    --------
    >>> from dsplab import wiener
    >>> signal = wiener.Spectrum.arma([1], [1, -0.6], 0.64)
    >>> round(wiener.fir_from_model(signal, wiener.Spectrum.white(1), 3).mse, 6)
    0.445122
    >>> wiener.fir_from_model([1, 0.6], [1, 0], 2).taps.round(4)
    array([0.4505, 0.1648])
    """
    n_taps = check.integer("n_taps", n_taps, minimum=1, maximum=MAX_TAPS)
    lag = check.integer("lag", lag, minimum=-MAX_FIR_LAG, maximum=MAX_FIR_LAG)
    lags = np.arange(n_taps) - lag
    r_ss = _model_lags("signal", signal, max(n_taps, int(abs(lags).max()) + 1))
    r_vv = _model_lags("noise", noise, n_taps)
    r_xs = np.where(lags >= 0, r_ss[abs(lags)], r_ss[abs(lags)].conj())
    given = [_toeplitz.rounding_of(m) for m in (signal, noise) if not isinstance(m, Spectrum)]
    return solve(r_ss[:n_taps] + r_vv, r_xs, float(r_ss[0].real), max(given, default=_toeplitz.EPS))


def _model_lags(name: str, model: Spectrum | ArrayLike, count: int) -> Array:
    if isinstance(model, Spectrum):
        return model.autocorrelation(count)
    r = correlation_sequence(name, model, MAX_LAGS) if not np.isscalar(model) else np.empty(0)
    if len(r) < count:
        raise ValueError(
            f"{name} must be a Spectrum or an autocorrelation with lags 0 to {count - 1}, got "
            f"{len(r) or 'a single'} value{'s' * (len(r) > 1)}. For white noise use Spectrum.white"
        )
    _toeplitz.require_autocorrelation(name, r[: min(count, MAX_TAPS)], _toeplitz.rounding_of(model))
    return r[:count]


def fir_mse(taps: ArrayLike, r_xx: ArrayLike, r_xs: ArrayLike, signal_power: float) -> float:
    r"""Return the mean-square error of any taps, optimal or not.

    .. math:: J(h) = r_{ss}(0) - 2\,\operatorname{Re}(r_{xs}^H h) + h^H R_{xx}\,h

    Parameters
    ----------
    taps : array_like, shape (N,)
        The filter :math:`h`.
    r_xx, r_xs : array_like, shape (N,)
        As for :func:`fir`.
    signal_power : float
        :math:`r_{ss}(0)`.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If the correlations are ones that :func:`fir` refuses.

    Examples
    --------
    Passing the observation through unchanged leaves all the noise:

    >>> from dsplab import wiener
    >>> wiener.fir_mse([1, 0], [2, 0.6], [1, 0.6], 1)
    1.0
    """
    r, p = correlations(r_xx, r_xs)
    h = check.vector("taps", taps, complex_ok=True)
    check.same_shape(taps=h, r_xx=r)
    power = check.number("signal_power", signal_power, minimum=0)
    solve(r, p, power, _toeplitz.rounding_of(r_xx))  # refuses inconsistent correlations
    return max(float(power + np.vdot(h, _toeplitz.times(r, h) - 2 * p).real), 0.0)
