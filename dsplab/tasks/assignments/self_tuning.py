"""Assignment 13: learning the innovation model from data, and the noise from that model."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dsplab import deconv, signals, wiener
from dsplab.tasks.assignments._common import CLOSED_FORM, SOLVED, stable_polynomial
from dsplab.tasks.assignments._polynomials import monic
from dsplab.tasks.model import Case, Mistake, Task

NAME = "13-self-tuning"

_Array = np.ndarray


def _variances(a: float, d: float, q_eps: float) -> tuple[float, float]:
    gammas = deconv.autocovariances([1, d], q_eps).ravel()
    return gammas[1] / a, gammas[0] - gammas[1] / a * (1 + a**2)


def _variance_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, a in (
        ("a slow signal", -rng.uniform(0.7, 0.95)),
        ("a fast one", rng.uniform(0.3, 0.7)),
    ):
        for noise_var in (rng.uniform(0.2, 0.7), rng.uniform(2, 4)):
            spectrum = wiener.Spectrum.arma([1], [1, a], 1.5) + wiener.Spectrum.white(noise_var)
            factor = spectrum.factorize()
            yield Case(label, (a, factor.b[1], factor.variance))


VARIANCES = Task(
    id="noise_variances",
    points=2,
    returns=("q_v", "q_xi"),
    reference=_variances,
    examples=(Case("example 3-2, backwards", (-0.8, -0.5, 1.6)),),
    generate=_variance_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "ratio upside down",
            "At lag 1, one side has d times q_eps, and the other a times q_v.",
            lambda a, d, q_eps: (a * q_eps / d, 0),
        ),
        Mistake(
            "d² lost from lag 0",
            "q_v is right. At lag 0 both terms of the moving average contribute.",
            lambda a, d, q_eps: np.subtract(_variances(a, d, q_eps), [0, d**2 * q_eps]),
        ),
        Mistake(
            "a² lost from lag 0",
            "q_v is right. The measurement noise is filtered by 1 + a·z⁻¹ too.",
            lambda a, d, q_eps: np.add(_variances(a, d, q_eps), [0, a * d * q_eps]),
        ),
        Mistake(
            "sign of a",
            "Here a is the polynomial's coefficient, on the left of the equation, and not the "
            "pole.",
            lambda a, d, q_eps: _variances(-a, d, q_eps),
        ),
        Mistake(
            "results swapped",
            "Return q_v first.",
            lambda a, d, q_eps: _variances(a, d, q_eps)[::-1],
        ),
    ),
)


def _fit_with(a: _Array, gammas: _Array, lags: slice = slice(1, None)) -> tuple[float, float]:
    """Fit q_v to these lags, and q_xi to lag 0. The default is right."""
    shape = deconv.autocovariances(a, 1).ravel()
    q_v = shape[lags] @ gammas[lags] / (shape[lags] @ shape[lags])
    return q_v, gammas[0] - q_v * shape[0]


def _fit(a: _Array, gammas: _Array) -> tuple[float, float]:
    return _fit_with(a, gammas)


def _fit_cases(rng: np.random.Generator) -> Iterator[Case]:
    for order in (1, 2, 3, 5):
        a = stable_polynomial(rng, order)
        gammas = deconv.autocovariances(a, rng.uniform(0.5, 2)).ravel() + np.eye(order + 1)[0]
        yield Case(f"order {order}", (a, gammas + rng.normal(0, 0.05, order + 1)))
    a = np.poly(rng.uniform(0.2, 0.5, 2))
    gammas = np.array([rng.uniform(1, 2), rng.uniform(0.1, 0.2), rng.uniform(-0.05, 0)])
    yield Case("estimates so poor that a variance is negative", (a, gammas))


FIT = Task(
    id="fit_variances",
    points=2,
    returns=("q_v", "q_xi"),
    reference=_fit,
    generate=_fit_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "last lag alone",
            "Order 1 is right. That is the paper's estimate, which divides by one small number. "
            "Use every lag.",
            partial(_fit_with, lags=slice(-1, None)),
        ),
        Mistake(
            "lag 0 blamed on the noise alone",
            "Lag 0 holds the signal's driving noise too, so q_xi must be an unknown of the fit.",
            partial(_fit_with, lags=slice(None)),
        ),
        Mistake(
            "coefficients in place of their autocorrelation",
            "Order 1 is right. Lag i of a(z)·v is q_v times the sum over j of a[j + i]·a[j].",
            lambda a, gammas: (a[1:] @ gammas[1:] / (a[1:] @ a[1:]), _fit(a, gammas)[1]),
        ),
        Mistake(
            "results swapped",
            "Return q_v first.",
            lambda a, gammas: _fit(a, gammas)[::-1],
        ),
        Mistake(
            "driving noise at every lag",
            "ξ is white, so its variance appears at lag 0 only.",
            lambda a, gammas: np.polyfit(deconv.autocovariances(a, 1).ravel(), gammas, 1),
        ),
        Mistake(
            "negative variance raised to zero",
            "The fit has no constraint. Return a negative variance as it is: it warns that the "
            "estimates are poor.",
            lambda a, gammas: np.maximum(_fit(a, gammas), 0),
        ),
    ),
)


def _regressors(y_past: _Array, eps_past: _Array) -> _Array:
    m = y_past.shape[1]
    return np.hstack([-y_past.T, *(np.kron(np.eye(m), row) for row in eps_past)])


def _regressor_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, m, p, q in (
        ("one channel", 1, 2, 2),
        ("two channels", 2, 1, 1),
        ("the paper's sizes", 2, 2, 4),
        ("three channels", 3, 2, 2),
    ):
        yield Case(label, (rng.standard_normal((p, m)), rng.standard_normal((q, m))))


REGRESSORS = Task(
    id="regressors",
    points=2,
    returns=("rows",),
    reference=_regressors,
    generate=_regressor_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "sign of the past outputs",
            "The a_i stand on the left of the model's equation, so their entries are negated.",
            lambda y_past, eps_past: _regressors(-y_past, eps_past),
        ),
        Mistake(
            "D stored by columns",
            "One channel is right. Channel k uses row k of each D_i, and a row's entries lie "
            "side by side in θ.",
            lambda y, eps: np.hstack([-y.T, *(np.kron(row, np.eye(y.shape[1])) for row in eps)]),
        ),
        Mistake(
            "grouped by channel",
            "θ holds all of D_1, and then all of D_2. You have put each channel's rows together.",
            lambda y, eps: np.hstack([-y.T, np.kron(np.eye(y.shape[1]), eps.ravel())]),
        ),
    ),
)


def _rels(y: _Array, ar_order: int, ma_order: int) -> tuple[_Array, _Array, _Array]:
    with warnings.catch_warnings():  # A few samples may well end on an unstable estimate.
        warnings.simplefilter("ignore", deconv.SelfTuningWarning)
        result = deconv.rels(y, ar_order, ma_order)
    return result.residuals[:, 0], result.a, result.D.ravel()


def _rels_with(
    y: _Array,
    ar_order: int,
    ma_order: int,
    sign: int = -1,
    posterior: bool = True,
    product: Callable[[_Array, _Array], _Array | float] = np.outer,
    wraps: bool = False,
) -> tuple[_Array, _Array, _Array]:
    """The recursion with one choice open to replacement."""
    theta, P = np.zeros(ar_order + ma_order), np.eye(ar_order + ma_order)
    past, residuals = wraps * y[::-1], np.zeros(ma_order)
    for sample in y:
        row = np.concatenate([sign * past[:ar_order], residuals[:ma_order]])
        error, gain = sample - row @ theta, P @ row / (1 + row @ P @ row)
        theta, P = theta + gain * error, P - product(gain, row @ P)
        past = np.r_[sample, past]
        residuals = np.r_[sample - row @ theta if posterior else error, residuals]
    return residuals[: len(y)][::-1], np.r_[1, theta[:ar_order]], np.r_[1, theta[ar_order:]]


def _rels_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, p, q, count in (
        ("five samples", 1, 1, 5),
        ("ARMA(2, 1)", 2, 1, 40),
        ("ARMA(2, 3)", 2, 3, 150),
    ):
        y = signals.arma(
            stable_polynomial(rng, q, 0.6), stable_polynomial(rng, p), 1, count, rng=rng
        )
        yield Case(label, (y, p, q))


RELS = Task(
    id="scalar_rels",
    points=3,
    returns=("residuals", "a", "d"),
    reference=_rels,
    generate=_rels_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "residual taken before the update",
            "The error before the update drives it, but the residual that you store is computed "
            "again with the new parameters.",
            partial(_rels_with, posterior=False),
        ),
        Mistake(
            "sign of a",
            "The residuals are right. The a_i stand on the left of the model's equation, so the "
            "regressor holds −y.",
            partial(_rels_with, sign=1),
        ),
        Mistake(
            "P never updated",
            "With P fixed this is NLMS. Shrink P at each sample, as RLS does.",
            partial(_rels_with, product=lambda gain, row: 0),
        ),
        Mistake(
            "leading 1 left out",
            "The residuals are right. Both polynomials start with 1.",
            lambda *args: ((right := _rels(*args))[0], right[1][1:], right[2][1:]),
        ),
        Mistake(
            "inner product in the update of P",
            "For one-dimensional arrays, k @ v is a number. The update needs np.outer.",
            partial(_rels_with, product=np.dot),
        ),
        Mistake(
            "start wraps round",
            "A negative index reads from the end of the record. Samples before the start are zero.",
            partial(_rels_with, wraps=True),
        ),
    ),
)


def _largest_zero(D: _Array) -> float:
    return float(np.abs(np.roots(deconv.determinant(D))).max())


def _zero_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, degree, m, scale in (
        ("one channel", 2, 1, 1),
        ("two channels, degree 1", 1, 2, 1),
        ("two channels, degree 4", 4, 2, 1),
        ("large coefficients", 3, 3, 6),
    ):
        D = monic(rng, degree, m)
        D[1:] *= scale
        yield Case(label, (D,))
    pair = rng.uniform(0.4, 0.6) * np.exp([1j, -1j])
    D = np.poly([-rng.uniform(0.8, 0.95), *pair]).real
    yield Case("a negative zero beyond a complex pair", (D.reshape(-1, 1, 1),))


LARGEST_ZERO = Task(
    id="largest_zero",
    points=2,
    returns=("radius",),
    reference=_largest_zero,
    generate=_zero_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "each channel tested alone",
            "One channel is right. The channels feed each other, so the diagonal alone does not "
            "decide.",
            lambda D: _largest_zero(D * np.eye(D.shape[1])),
        ),
        Mistake(
            "sign of the coefficients",
            "Degree 1 is right. The recursion subtracts the past innovations, so the companion "
            "matrix holds −D_i.",
            lambda D: _largest_zero(np.concatenate([D[:1], -D[1:]])),
        ),
        Mistake(
            "largest real part",
            "A zero may be negative or complex. Stability depends on its magnitude.",
            lambda D: np.roots(deconv.determinant(D)).real.max(),
        ),
        Mistake(
            "largest taken before the magnitude",
            "Take every eigenvalue's magnitude first, and then the largest.",
            lambda D: np.abs(np.roots(deconv.determinant(D)).max()),
        ),
    ),
)


def _repaired_with(
    a: _Array,
    D: _Array,
    Q_eps: _Array,
    R: _Array,
    raw: Callable[..., _Array] = lambda R, D, Q: np.linalg.solve(R, D @ Q),
    symmetric: Callable[[_Array], _Array] = lambda M: (M + M.T) / 2,
    lifted: Callable[[_Array], _Array] = lambda values: np.maximum(values, 0),
    axes: Callable[[_Array], _Array] = np.asarray,
) -> tuple[_Array, _Array]:
    """The estimate and its repair, with one choice open to replacement. The defaults are right."""
    estimate = raw(R[-1], D[-1], Q_eps) / a[-1]
    values, vectors = np.linalg.eigh(symmetric(estimate))
    vectors = axes(vectors)
    return estimate, vectors * lifted(values) @ vectors.T


def _repaired(a: _Array, D: _Array, Q_eps: _Array, R: _Array) -> tuple[_Array, _Array]:
    return _repaired_with(a, D, Q_eps, R)


def _repair_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, values in (
        ("a nearly right estimate", [1, 2]),
        ("one negative eigenvalue", [-0.6, 1.5]),
        ("three channels", [-1, 0.7, 2]),
    ):
        m = len(values)
        turn, skew = np.linalg.qr(rng.standard_normal((m, m)))[0], rng.uniform(0.2, 0.5)
        estimate = turn * values @ turn.T + skew * (np.eye(m, k=1) - np.eye(m, k=-1))
        a, D, R = stable_polynomial(rng, 2), monic(rng, 3, m), monic(rng, 1, m)
        R[-1] += 1.5 * np.eye(m)
        Q_eps = np.diag(rng.uniform(1, 3, m)) + 0.5
        D[-1] = a[-1] * R[-1] @ estimate @ np.linalg.inv(Q_eps)
        yield Case(label, (a, D, Q_eps, R))


REPAIR = Task(
    id="printed_noise_estimate",
    points=2,
    returns=("raw", "repaired"),
    reference=_repaired,
    generate=_repair_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "inverse on the wrong side",
            "R's coefficient stands to the left of Q_v, so its inverse multiplies from the left.",
            partial(_repaired_with, raw=lambda R, D, Q: D @ Q @ np.linalg.inv(R)),
        ),
        Mistake(
            "one triangle ignored",
            "`raw` is right. np.linalg.eigh reads only the lower triangle. Average the matrix "
            "with its transpose first.",
            partial(_repaired_with, symmetric=np.asarray),
        ),
        Mistake(
            "only made symmetric",
            "`raw` is right. A symmetric matrix with a negative eigenvalue is still no covariance.",
            partial(_repaired_with, lifted=np.asarray),
        ),
        Mistake(
            "negative eigenvalues reflected",
            "`raw` is right. The nearest value that is allowed is zero.",
            partial(_repaired_with, lifted=np.abs),
        ),
        Mistake(
            "negative entries removed",
            "`raw` is right. A covariance may have negative entries; it is the eigenvalues that "
            "may not be negative.",
            lambda *args: ((raw := _repaired(*args)[0]), np.maximum(raw + raw.T, 0) / 2),
        ),
        Mistake(
            "eigenvectors taken as rows",
            "`raw` is right. eigh returns the eigenvectors as columns, so the transpose goes on "
            "the right.",
            partial(_repaired_with, axes=np.transpose),
        ),
    ),
)


def _price_with(
    y: _Array,
    s: _Array,
    best: _Array,
    B: _Array,
    lag: int,
    first: int,
    shift: bool = False,
    last: int | None = None,
) -> list[float]:
    """The two ratios, with one choice open to replacement. The defaults are right."""
    estimates = [
        deconv.self_tune(y, [1], B, [1, 0.5], 1, lag, method=method).signal
        for method in ("printed", "likelihood")
    ]
    errors = [np.roll(estimate, -lag * shift, axis=0) - s for estimate in estimates]
    return [np.mean(e[first:last] ** 2) / np.mean((best - s)[first:last] ** 2) for e in errors]


def _price(y: _Array, s: _Array, best: _Array, B: _Array, lag: int, first: int) -> _Array:
    return np.array(_price_with(y, s, best, B, lag, first))


def _price_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, lag in (("a lag of 1", 1), ("a lag of 2", 2)):
        B = np.array([0, 1, rng.uniform(0.6, 0.9)])
        model = deconv.Model([1, -rng.uniform(0.6, 0.9)], [0, 1], [1], B, [1, 0.5], 1, 0.5)
        run = deconv.simulate(model, 400, rng=rng)
        arrays = run.observations, run.signal, deconv.smooth(model, run.observations, lag).signal
        yield Case(label, (*map(np.array, arrays), B, lag, int(rng.integers(150, 250))))


PRICE = Task(
    id="price_of_learning",
    points=3,
    returns=("ratios",),
    reference=_price,
    generate=_price_cases,
    tolerance=SOLVED,
    allowed=(deconv.self_tune,),
    mistakes=(
        Mistake(
            "learning period scored",
            "The first samples, before there is a model, swamp the score. Start at `first`.",
            lambda y, s, best, B, lag, first: _price(y, s, best, B, lag, 0),
        ),
        Mistake(
            "estimate shifted by the lag",
            "Row t of `.signal` already estimates s(t). The lag says only how long it waited.",
            partial(_price_with, shift=True),
        ),
        Mistake(
            "ratio upside down",
            "The self-tuning smoother's error goes on top, so a ratio above 1 is its price.",
            lambda *args: 1 / _price(*args),
        ),
        Mistake(
            "ratio of rms errors",
            "The task asks for mean squared errors, with no root.",
            lambda *args: np.sqrt(_price(*args)),
        ),
        Mistake(
            "last rows dropped",
            "Score every row from `first` to the very last.",
            partial(_price_with, last=-2),
        ),
        Mistake(
            "rows without their full lag dropped",
            "The last rows could not wait for the whole lag, but `best` could not either. Score "
            "them too.",
            lambda y, s, best, B, lag, first: _price_with(y, s, best, B, lag, first, last=-lag),
        ),
    ),
)

TASKS = (VARIANCES, FIT, REGRESSORS, RELS, LARGEST_ZERO, REPAIR, PRICE)
