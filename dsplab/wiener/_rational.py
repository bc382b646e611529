"""Causal, stable rational transfer functions."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _validate as check
from .._validate import Array
from . import _latex
from . import _polynomial as poly
from ._correlation import MAX_LAGS

MAX_ORDER = 128
MAX_LAG = 10_000


def coefficients(name: str, value: ArrayLike, max_order: int = MAX_ORDER) -> Array:
    """Check a real polynomial, and drop its trailing zeros. A number is a constant polynomial."""
    p = check.vector(name, np.atleast_1d(check.array(name, value)))
    p = p[: np.flatnonzero(p).max(initial=0) + 1]
    if len(p) - 1 > max_order:
        raise ValueError(f"{name} must have an order of at most {max_order}, got {len(p) - 1}")
    return p


@poly.precise
def denominator(name: str, value: ArrayLike) -> Array:
    """Check a real polynomial whose roots are all inside the unit circle."""
    a = coefficients(name, value)
    if a[0] == 0:
        raise ValueError(f"{name}[0] must not be zero, got {name} = {_latex.plain(a)}")
    if not poly.is_stable(poly.exact(a)) or circle_zero([a], 2e-16) is not None:
        raise ValueError(
            f"{name} must have every root (pole) inside the unit circle, by more than the rounding "
            f"of its coefficients, got one of radius {abs(np.roots(a)).max():.6g}"
        )
    return a


def circle_zero(polynomials: list[Array], tolerance: float) -> float | None:
    """Return a frequency at which all the polynomials vanish, or None.

    Rounding scatters a repeated root well off the circle, but leaves the polynomial's value on
    the circle tiny. So the roots only say where to look.
    """
    scaled = [p / abs(p).sum() for p in polynomials]
    # Negligible leading coefficients would spoil the other roots.
    roots = [np.roots(p[np.argmax(abs(p) > 1e-15) :]) for p in scaled]
    omega = abs(np.angle(np.concatenate(roots)))
    largest = np.max([abs(poly.on_circle(p, omega)) for p in scaled], axis=0)
    return float(omega[largest.argmin()]) if (largest <= tolerance).any() else None


@dataclass(frozen=True, eq=False, repr=False)
class Rational:
    r"""A causal, stable transfer function with real coefficients.

    .. math:: H(z) = \frac{b_0 + b_1 z^{-1} + \dots}{1 + a_1 z^{-1} + \dots}

    Parameters
    ----------
    b, a : array_like
        The numerator and the denominator, as for ``scipy.signal.lfilter``. They are kept as
        read-only arrays, divided by ``a[0]``. Every pole must be inside the unit circle.

    Examples
    --------
    >>> from dsplab import wiener
    >>> wiener.Rational([1], [1, -0.5]).impulse_response(4)
    array([1.   , 0.5  , 0.25 , 0.125])
    """

    b: Array
    a: Array

    def __post_init__(self) -> None:
        b, a = coefficients("b", self.b, MAX_LAGS), denominator("a", self.a)
        object.__setattr__(self, "b", check.frozen(b / a[0]))
        object.__setattr__(self, "a", check.frozen(a / a[0]))

    def apply(self, x: ArrayLike) -> Array:
        """Filter the real samples `x` from rest: ``lfilter(b, a, x)``."""
        return scipy.signal.lfilter(self.b, self.a, check.vector("x", x))

    def impulse_response(self, n: int) -> Array:
        r"""Return :math:`h(0), \dots, h(n-1)`, for `n` up to ten million."""
        impulse = np.zeros(check.integer("n", n, minimum=1, maximum=MAX_LAGS))
        impulse[0] = 1
        return self.apply(impulse)

    def frequency_response(self, omega: ArrayLike) -> Array:
        r"""Return :math:`H(e^{j\omega})` at `omega`, in radians a sample, of any shape."""
        omega = check.array("omega", omega)
        return poly.on_circle(self.b, omega) / poly.on_circle(self.a, omega)

    def _formula(self) -> str:
        return _latex.fraction(_latex.polynomial(self.b), _latex.polynomial(self.a))

    def _repr_latex_(self) -> str:
        return _latex.display(self._formula())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._fields()})"

    def _fields(self) -> str:
        return f"b={_latex.plain(self.b)}, a={_latex.plain(self.a)}"
