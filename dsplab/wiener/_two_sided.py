"""Two-sided rational functions and their causal parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _validate as check
from .._validate import Array
from . import _equations, _latex, _reduce
from . import _polynomial as poly
from ._polynomial import Poly
from ._rational import MAX_LAG, MAX_ORDER, Rational, coefficients, denominator


@dataclass(frozen=True, eq=False, repr=False)
class TwoSided:
    r"""The z-transform of a real sequence that decays towards both the past and the future.

    .. math::

        F(z) = \frac{z^{\text{lead}}\,(b_0 + b_1 z^{-1} + \dots)}
                    {(1 + a_1 z^{-1} + \dots)(1 + c_1 z + \dots)}

    Parameters
    ----------
    b : array_like
        The numerator, in falling powers of :math:`z` from :math:`z^{\text{lead}}`. Its order is at
        most 256.
    a : array_like, optional
        The factor in :math:`z^{-1}`. It holds the poles inside the unit circle.
    c : array_like, optional
        The factor in :math:`z`. It holds the poles outside: ``[1, -0.5]`` is :math:`1 - 0.5z`.
    lead : int, optional
        The power of :math:`z` that multiplies ``b[0]``. Raising it moves the sequence earlier.

    Examples
    --------
    :math:`0.36 / ((1 - 0.8z^{-1})(1 - 0.5z))` has the causal part :math:`0.6 / (1 - 0.8z^{-1})`:

    >>> from dsplab import wiener
    >>> f = wiener.TwoSided([0.36], a=[1, -0.8], c=[1, -0.5])
    >>> f.causal_part()
    Rational(b=[0.6], a=[1, -0.8])
    >>> f.impulse_response([-2, -1, 0, 1])
    array([0.15, 0.3 , 0.6 , 0.48])
    """

    b: Array
    a: Array
    c: Array
    lead: int

    def __init__(self, b: ArrayLike, a: ArrayLike = 1, c: ArrayLike = 1, lead: int = 0) -> None:
        b, a, c = coefficients("b", b, 2 * MAX_ORDER), denominator("a", a), denominator("c", c)
        limit = MAX_LAG + 2 * MAX_ORDER
        self._store(b, a, c, check.integer("lead", lead, minimum=-limit, maximum=limit))

    @poly.precise
    def _store(self, b: Array, a: Array, c: Array, lead: int) -> None:
        """Set the fields from float or precise coefficients, and keep the precise ones too."""
        b, a, c = map(poly.exact, (b, a, c))
        b, a, c = b / (a[0] * c[0]), a / a[0], c / c[0]
        vars(self).update(b=poly.rounded(b), a=poly.rounded(a), c=poly.rounded(c), lead=lead)
        vars(self)["_precise"] = b, a, c

    @classmethod
    def _in_lowest_terms(cls, b: Poly, a: Poly, c: Poly, lead: int, **fields: Any) -> Self:
        b, a = _reduce.cancel(b, a, c)
        # Read backwards, the numerator is a polynomial in z, like C. Its last term stays in place.
        last = lead - (len(b) - 1)
        backwards, c = _reduce.cancel(b[::-1], c, a)
        result = cls.__new__(cls)
        if b.any():
            result._store(backwards[::-1], a, c, last + len(backwards) - 1)
        else:
            result._store(b, a, c, 0)
        vars(result).update(fields)
        return result

    @poly.precise
    def _sides(self, lead: int) -> tuple[Rational, Rational]:
        """Return filters with the responses f(0), f(1), ... and f(-1), f(-2), ... at this lead."""
        b, a, c = vars(self)["_precise"]
        x, y = _equations.split(b, a, c, lead)
        # What the working precision leaves of an empty side is far below this.
        if poly.size(y) * 10**70 < poly.size(x):
            y = poly.zeros(1)
        return (
            Rational(*_reduce.to_float("the causal part", x, a)),
            Rational(*_reduce.to_float("the anticausal part", y, c)),
        )

    @cached_property
    def _centred(self) -> tuple[Rational, Rational, int]:
        """Split at the middle of the numerator, so that a large lead is only a shift."""
        middle = (len(self.b) - 1) // 2
        return *self._sides(middle), self.lead - middle

    def causal_part(self) -> Rational:
        r"""Return :math:`[F(z)]_+ = \sum_{n \ge 0} f(n)\,z^{-n}`, in lowest terms."""
        return self._sides(self.lead)[0]

    def anticausal_part(self) -> "TwoSided":
        r"""Return :math:`[F(z)]_- = \sum_{n < 0} f(n)\,z^{-n} = F(z) - [F(z)]_+`."""
        past = self._sides(self.lead)[1]
        result = TwoSided.__new__(TwoSided)
        result._store(past.b[::-1], np.ones(1), past.a, len(past.b))
        return result

    def impulse_response(self, lags: ArrayLike) -> Array:
        """Return :math:`f(n)` at the integers `lags`: any sign, any order, any shape."""
        n = check.array("lags", lags)
        if (n != np.round(n)).any():
            raise ValueError(f"lags must be integers, got {n[n != np.round(n)][0]:g}")
        future, past, shift = self._centred
        n = n + shift
        response = np.zeros(np.shape(n))
        response[n >= 0] = _samples(future, n[n >= 0])
        response[n < 0] = _samples(past, -1 - n[n < 0])
        return response[()]

    def frequency_response(self, omega: ArrayLike) -> Array:
        r"""Return :math:`F(e^{j\omega})` at `omega`, in radians a sample, of any shape."""
        omega = check.array("omega", omega)
        b, a, c = (poly.on_circle(p, omega) for p in vars(self)["_precise"])
        return np.exp(1j * omega * self.lead) * b / (a * c.conj())

    def apply(self, x: ArrayLike) -> Array:
        r"""Return :math:`y(n) = \sum_k f(k)\,x(n-k)` for real `x`, taken as zero past both ends.

        One pass runs forwards and one backwards, so the response is not truncated.
        """
        x = check.vector("x", x)
        future, past, shift = self._centred
        padded = np.pad(x, (max(-shift, 0), max(shift, 0)))
        y = future.apply(padded)
        y[:-1] += past.apply(padded[::-1])[-2::-1]
        return y[max(shift, 0) :][: len(x)]

    def _formula(self) -> str:
        bottom = _latex.product(_latex.polynomial(self.a), _latex.polynomial(self.c, step=1))
        return _latex.fraction(_latex.polynomial(self.b, self.lead), bottom)

    def _repr_latex_(self) -> str:
        return _latex.display(self._formula())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._fields()})"

    def _fields(self) -> str:
        b, a, c = map(_latex.plain, (self.b, self.a, self.c))
        return f"b={b}, a={a}, c={c}, lead={self.lead}"


def _samples(h: Rational, times: Array) -> Array:
    """Return the impulse response at `times`, running block by block until it has died away."""
    result = np.zeros(len(times))
    last = times.max(initial=0)
    block = np.zeros(int(min(last + 1, max(2**16, len(h.b)))))
    block[0] = 1
    a = np.append(h.a, 0)  # so that the filter has a state even if it is a constant
    state = np.zeros(max(len(a), len(h.b)) - 1)
    for start in range(0, 10**8, len(block)):
        response, state = scipy.signal.lfilter(h.b, a, block, zi=state)
        here = (times >= start) & (times < start + len(block))
        result[here] = response[(times[here] - start).astype(int)]
        if start + len(block) > last or abs(state).max() < 1e-300:
            return result
        block[0] = 0
    raise ValueError(f"lags must be within 1e8 for a response this slow to decay, got {last:g}")
