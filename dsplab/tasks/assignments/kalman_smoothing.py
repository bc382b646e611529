"""Assignment 05: gaps, smoothing, and checking and tuning a filter by its innovations."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from dsplab import datasets, kalman, wiener
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    SOLVED,
    random_covariance,
    random_system,
    signed,
)
from dsplab.tasks.model import Case, Mistake, Task

NAME = "05-kalman-smoothing"

_Matrix = np.ndarray
_Pair = tuple[_Matrix, _Matrix]


def _nile(rng: np.random.Generator, years: int, *gaps: slice) -> _Matrix:
    """Draw consecutive years of the Nile's flow, with these positions missing."""
    start = rng.integers(101 - years)
    flow = datasets.nile().values[start : start + years].astype(float)
    for gap in gaps:
        flow[gap] = np.nan
    return flow


def _hindsight(mean: float, variance: float, reading: float, a: float, q: float, r: float) -> _Pair:
    # A first step that changes nothing and reads nothing makes the given estimate a row to smooth.
    model = kalman.Model(np.reshape([1, a], (2, 1, 1)), 1, np.reshape([0, q], (2, 1, 1)), r)
    result = kalman.smooth(model, [np.nan, reading], mean, variance)
    return result.mean[0, 0], result.cov[0, 0, 0]


def _hindsight_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, a, q, r in (
        ("a random walk", 1.0, rng.uniform(0.2, 0.7), rng.uniform(1.3, 3)),
        ("a decaying state", rng.uniform(0.4, 0.8), rng.uniform(0.2, 0.7), rng.uniform(1.3, 3)),
        ("a negative a", -rng.uniform(0.4, 0.8), rng.uniform(1.3, 3), rng.uniform(0.2, 0.7)),
        ("no process noise", rng.uniform(1.2, 2), 0.0, rng.uniform(1.3, 3)),
    ):
        mean = signed(rng, 1, 3)
        yield Case(label, (mean, rng.uniform(0.5, 2), a * mean + signed(rng, 1, 2), a, q, r))


HINDSIGHT = Task(
    id="look_back",
    points=2,
    returns=("mean", "variance"),
    reference=_hindsight,
    generate=_hindsight_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "the new state estimated",
            "This is the filter's estimate of x(k+1). The task asks for a better estimate of "
            "the earlier state, x(k).",
            lambda x, p, y, a, q, r: _hindsight(a * x, a**2 * p + q, y, 1, 0, r),
        ),
        Mistake(
            "process noise left out",
            "The state moves at random before the reading is taken, so the innovation's variance "
            "includes q.",
            lambda x, p, y, a, q, r: _hindsight(x, p, y, a, 0, r),
        ),
        Mistake(
            "a left out of the gain",
            "A random walk is right. The error in x(k) reaches the innovation multiplied by a, so "
            "their covariance holds a factor of a.",
            lambda x, p, y, a, q, r: (x + p / (a**2 * p + q + r) * (y - a * x), p),
        ),
        Mistake(
            "innovation without the prediction",
            "A random walk is right. The reading is expected to be a times the estimate.",
            lambda x, p, y, a, q, r: _hindsight(x, p, y + (a - 1) * x, a, q, r),
        ),
        Mistake(
            "variance unchanged",
            "The mean is right. A later reading tells you something about the earlier state, so "
            "its variance falls.",
            lambda x, p, *rest: (_hindsight(x, p, *rest)[0], p),
        ),
        Mistake(
            "variance shrunk by 1 − gain",
            "A random walk is right. The variance falls by that of the correction, which is the "
            "gain times the innovation.",
            lambda x, p, y, a, q, r: (
                _hindsight(x, p, y, a, q, r)[0],
                (1 - a * p / (a**2 * p + q + r)) * p,
            ),
        ),
    ),
)


def _level(flow: _Matrix, q: float, r: float, x0: float, p0: float) -> _Pair:
    result = kalman.filter(kalman.Model(1, 1, q, r), flow, x0, p0)
    return result.mean[:, 0], np.asarray(result.cov).ravel()


def _level_with(
    flow: _Matrix, q: float, r: float, x0: float, p0: float, gap: Callable[..., tuple[float, float]]
) -> _Matrix:
    """The scalar filter, with ``gap(x, p, q, r)`` as its step when the reading is missing."""
    rows = [(x0, p0)]
    for y in flow:
        x, p = rows[-1]
        gain = (p + q) / (p + q + r)
        rows.append(gap(x, p, q, r) if np.isnan(y) else (x + gain * (y - x), gain * r))
    return np.transpose(rows[1:])


def _level_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, flow in (
        ("no gap", _nile(rng, 4)),
        ("one missing year", _nile(rng, 5, slice(2, 3))),
        ("gaps at both ends", _nile(rng, 10, slice(2), slice(8, None))),
        ("twenty missing years", _nile(rng, 80, slice(30, 50))),
    ):
        settings = rng.uniform([800, 9000, 800, 2000], [2500, 20000, 1200, 9000])
        yield Case(f"the Nile, {label}", (flow, *settings))


LEVEL = Task(
    id="river_level",
    points=2,
    returns=("means", "variances"),
    reference=_level,
    generate=_level_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "missing reading taken as zero",
            "Zero is a reading, and says that the river is dry. With no reading, skip the update.",
            lambda flow, *rest: _level(np.nan_to_num(flow), *rest),
        ),
        Mistake(
            "time stands still in a gap",
            "Skip the update, but not the prediction: the level drifts unseen, so the variance "
            "grows.",
            partial(_level_with, gap=lambda x, p, q, r: (x, p)),
        ),
        Mistake(
            "gap filled with the prediction",
            "Feeding the filter its own prediction keeps the mean, but shrinks the variance as "
            "if something had been measured.",
            partial(_level_with, gap=lambda x, p, q, r: (x, (p + q) * r / (p + q + r))),
        ),
        Mistake(
            "missing years dropped",
            "Return an estimate for every year, the missing ones included.",
            lambda flow, *rest: _level(flow[~np.isnan(flow)], *rest),
        ),
        Mistake(
            "first prediction skipped",
            "`x0` and `p0` belong to the year before the first reading, so that step begins with "
            "a prediction too.",
            lambda flow, q, r, x0, p0: _level_with(
                flow, q, r, x0, p0 - q, lambda x, p, q, r: (x, p + q)
            ),
        ),
        Mistake(
            "missing reading not noticed",
            "A NaN has reached the update. Comparing with np.nan never works, because NaN equals "
            "nothing; use np.isnan.",
            partial(_level_with, gap=lambda x, p, q, r: (np.nan, p)),
        ),
    ),
)


def _update(x: _Matrix, P: _Matrix, y: _Matrix, C: _Matrix, R: _Matrix) -> _Pair:
    result = kalman.filter(kalman.Model(np.eye(len(x)), C, 0, R), y[None], x, P)
    return result.mean[0], result.final_cov


def _with_broadcast_noise(x: _Matrix, P: _Matrix, y: _Matrix, C: _Matrix, R: _Matrix) -> _Pair:
    seen = ~np.isnan(y)
    K = P @ C[seen].T @ np.linalg.inv(C[seen] @ P @ C[seen].T + R[seen, seen])
    return x + K @ (y - C @ x)[seen], P - K @ C[seen] @ P


def _update_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, m, missing in (
        ("nothing missing", 2, []),
        ("the first of two entries missing", 2, [0]),
        ("the middle entry missing", 3, [1]),
        ("two of four entries missing", 4, rng.choice(4, 2, replace=False)),
        ("everything missing", 2, [0, 1]),
    ):
        _, C, P, R = random_system(rng, 3, m)
        y = rng.normal(2, 1, m)
        y[missing] = np.nan
        yield Case(label, (rng.standard_normal(3), P, y, C, R))


UPDATE = Task(
    id="partial_update",
    points=2,
    returns=("x", "P"),
    reference=_update,
    generate=_update_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "whole reading thrown away",
            "The entries that did arrive are still worth having. Drop only the missing rows.",
            lambda x, P, y, C, R: (x, P) if np.isnan(y).any() else _update(x, P, y, C, R),
        ),
        Mistake(
            "missing entry taken as zero",
            "Zero is a measurement like any other. Remove the missing entries, with their rows "
            "of C and their rows and columns of R.",
            lambda x, P, y, C, R: _update(x, P, np.nan_to_num(y), C, R),
        ),
        Mistake(
            "missing innovation taken as zero",
            "That says that the sensor confirmed the prediction exactly, which is information "
            "that you do not have.",
            lambda x, P, y, C, R: _update(x, P, np.where(np.isnan(y), C @ x, y), C, R),
        ),
        Mistake(
            "correlations in R lost",
            "Keep the whole block of R for the entries that arrived: R[np.ix_(seen, seen)]. "
            "R[seen, seen] gives only its diagonal.",
            lambda x, P, y, C, R: _update(x, P, y, C, np.diag(np.diag(R))),
        ),
        Mistake(
            "diagonal of R added to every row",
            "R[seen, seen] is a one-dimensional array of the diagonal, which NumPy then adds to "
            "every row. Use R[np.ix_(seen, seen)].",
            _with_broadcast_noise,
        ),
    ),
)


def _rts_with(
    mean: _Matrix,
    cov: _Matrix,
    predicted_mean: _Matrix,
    predicted_cov: _Matrix,
    A: _Matrix,
    transition: Callable[[_Matrix, int], _Matrix] = lambda A, k: A[k + 1].T,
    ahead: int = 1,
    chained: bool = True,
    sign: int = 1,
    first: int = 0,
    left: Callable[[_Matrix], _Matrix] = np.asarray,
    right: Callable[[_Matrix], _Matrix] = np.transpose,
) -> _Pair:
    """The backward pass, with one choice open to replacement. The defaults are right.

    The library smooths from the readings, which this task is not given. A test holds the two equal.
    """
    x, P = mean.copy(), cov.copy()
    for k in reversed(range(first, len(mean) - 1)):
        G = left(cov[k] @ transition(A, k) @ np.linalg.inv(predicted_cov[k + ahead]))
        later = (x, P) if chained else (mean, cov)
        x[k] += G @ (later[0][k + 1] - predicted_mean[k + ahead])
        P[k] += sign * G @ (later[1][k + 1] - predicted_cov[k + ahead]) @ right(G)
    return x, P


def _rts(
    mean: _Matrix, cov: _Matrix, predicted_mean: _Matrix, predicted_cov: _Matrix, A: _Matrix
) -> _Pair:
    return _rts_with(mean, cov, predicted_mean, predicted_cov, A)


def _rts_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, steps, varies, pushed in (
        ("a single step", 2, 1, False, False),
        ("one state, three steps", 1, 3, False, False),
        ("a constant model", 2, 5, False, False),
        ("a model that changes", 3, 6, True, False),
        ("a control input", 2, 8, False, True),
    ):
        A, C, Q, R = random_system(rng, n, 1)
        A = np.array([random_system(rng, n, 1)[0] if varies else A for _ in range(steps)])
        y, u = rng.standard_normal(steps), pushed * rng.standard_normal((steps, n))
        f = kalman.filter(kalman.Model(A, C, Q, R, np.eye(n)), y, np.ones(n), 2, u)
        arrays = (f.mean, f.cov, f.predicted_mean, f.predicted_cov, A)
        yield Case(label, tuple(map(np.array, arrays)))


RTS = Task(
    id="backward_pass",
    points=3,
    returns=("means", "covs"),
    reference=_rts,
    generate=_rts_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "transition of the wrong step",
            "A constant model is right. The step from k to k+1 uses A[k+1].",
            partial(_rts_with, transition=lambda A, k: A[k].T),
        ),
        Mistake(
            "A not transposed",
            "One state is right. The covariance of the error at k with the prediction's error "
            "is P·Aᵀ.",
            partial(_rts_with, transition=lambda A, k: A[k + 1]),
        ),
        Mistake(
            "prediction of the wrong step",
            "Row k of the predictions is made before y[k]. The one made from row k of the "
            "estimates is row k+1.",
            partial(_rts_with, ahead=0),
        ),
        Mistake(
            "only one step of hindsight",
            "Each step back must use the smoothed estimate of the step after it, not the "
            "filtered one. Run from the end to the start.",
            partial(_rts_with, chained=False),
        ),
        Mistake(
            "prediction made again without the control",
            "A·x leaves out the control input. Use `predicted_mean`, which includes it.",
            lambda mean, cov, _, predicted_cov, A: _rts(
                mean, cov, np.einsum("kij,kj->ki", A, np.roll(mean, 1, 0)), predicted_cov, A
            ),
        ),
        Mistake(
            "hindsight adds uncertainty",
            "The means are right, but your covariances exceed the filter's. Check the order of "
            "the difference.",
            partial(_rts_with, sign=-1),
        ),
        Mistake(
            "first row not smoothed",
            "range(T - 2, 0, -1) stops at 1. The pass must reach row 0.",
            partial(_rts_with, first=1),
        ),
        Mistake(
            "gain transposed",
            "One state is right. Solving with the predicted covariance gives Gᵀ: transpose it.",
            partial(_rts_with, left=np.transpose),
        ),
        Mistake(
            "transpose missing in the covariance",
            "The means are right. G is not symmetric, so the factor on the right is Gᵀ.",
            partial(_rts_with, right=np.asarray),
        ),
    ),
)


def _loglik(innovation: _Matrix, innovation_cov: _Matrix) -> float:
    # With C = 0 a filter's innovations are its readings, and their covariance is R.
    model = kalman.Model(0, np.zeros((innovation.shape[1], 1)), 0, innovation_cov)
    return kalman.filter(model, innovation, 0, 0).loglik


def _log_dets(innovation_cov: _Matrix) -> float:
    return float(np.linalg.slogdet(innovation_cov)[1].sum())


def _loglik_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, steps, m in (
        ("one number", 1, 1),
        ("one measurement a step", 5, 1),
        ("two measurements a step", 4, 2),
        ("a long record", 600, 3),
    ):
        covs = np.array([4 * random_covariance(rng, m) for _ in range(min(steps, 5))])
        yield Case(label, (rng.normal(0, 3, (steps, m)), np.resize(covs, (steps, m, m))))


LOGLIK = Task(
    id="log_likelihood",
    points=2,
    returns=("loglik",),
    reference=_loglik,
    generate=_loglik_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "determinant left out",
            "Without it, the vaguest model always wins. A wide Gaussian is also a low one.",
            lambda e, S: _loglik(e, S) + _log_dets(S) / 2,
        ),
        Mistake(
            "constant left out",
            "Keep the ln 2π. It does not change which model wins, but it is part of the density.",
            lambda e, S: _loglik(e, S) + e.size * np.log(2 * np.pi) / 2,
        ),
        Mistake(
            "constant counted once a step",
            "One measurement is right. Each measured number brings its own ln 2π.",
            lambda e, S: _loglik(e, S) + (e.size - len(e)) * np.log(2 * np.pi) / 2,
        ),
        Mistake(
            "factor of −1/2 left out",
            "This is −2 times the log-likelihood.",
            lambda e, S: -2 * _loglik(e, S),
        ),
        Mistake(
            "correlations ignored",
            "One measurement is right. With several, use the determinant and the inverse of the "
            "whole matrix.",
            lambda e, S: stats.norm.logpdf(e, 0, np.sqrt(np.diagonal(S, 0, 1, 2))).sum(),
        ),
        Mistake(
            "mean in place of the sum",
            "The innovations are independent, so their densities multiply and the logarithms add.",
            lambda e, S: _loglik(e, S) / len(e),
        ),
        Mistake(
            "sign reversed",
            "This is the negative log-likelihood. A density falls as the innovation grows.",
            lambda e, S: -_loglik(e, S),
        ),
        Mistake(
            "factor of 1/2 left out",
            "This is twice the log-likelihood.",
            lambda e, S: 2 * _loglik(e, S),
        ),
        Mistake(
            "covariance not inverted",
            "A large variance makes a large innovation less surprising, so the quadratic term "
            "holds the inverse of S.",
            lambda e, S: _loglik(e, np.linalg.inv(S)) - _log_dets(S),
        ),
    ),
)


def _health(innovation: _Matrix, variance: _Matrix) -> tuple[float, float]:
    r = wiener.autocorrelation(innovation / np.sqrt(variance), 2)
    return r[0], r[1] / r[0]


def _health_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, q, r in (
        ("too stiff", 10, 15000),
        ("too nervous", 5e4, 2000),
        ("tuned", 1500, 15000),
    ):
        model = kalman.Model(1, 1, q * rng.uniform(0.8, 1.2), r)
        result = kalman.filter(model, _nile(rng, 70), 1000, 1e5)
        arrays = result.innovation[:, 0].copy(), np.array(result.innovation_cov).ravel()
        yield Case(f"a filter on the Nile, {label}", arrays)


HEALTH = Task(
    id="innovation_health",
    points=2,
    returns=("nis", "correlation"),
    reference=_health,
    generate=_health_cases,
    tolerance=CLOSED_FORM,
    allowed=(wiener.autocorrelation,),
    mistakes=(
        Mistake(
            "divided by the variance",
            "To give a number unit variance, divide it by its standard deviation.",
            lambda innovation, variance: _health(innovation, variance**2),
        ),
        Mistake(
            "one variance for all steps",
            "The variance changes from step to step. Scale each innovation by its own.",
            lambda innovation, variance: _health(innovation, variance.mean()),
        ),
        Mistake(
            "mean removed",
            "A filter that lags has innovations with a mean, and that is evidence. Do not "
            "remove it, as np.var does.",
            lambda e, S: _health((z := e / np.sqrt(S)) - z.mean(), np.ones(1)),
        ),
        Mistake(
            "np.corrcoef for the correlation",
            "The NIS is right. np.corrcoef removes the mean, which is evidence here. Use the "
            "biased autocorrelation.",
            lambda e, S: (_health(e, S)[0], np.corrcoef((z := e / np.sqrt(S))[1:], z[:-1])[0, 1]),
        ),
        Mistake(
            "correlation not normalised",
            "The NIS is right. Divide lag 1 by lag 0, so that the result measures shape and not "
            "size.",
            lambda *args: (_health(*args)[0], np.prod(_health(*args))),
        ),
        Mistake(
            "unbiased estimate",
            "The NIS is right. np.mean of the T − 1 products divides by T − 1; the biased "
            "estimate divides by T.",
            lambda e, S: np.multiply(_health(e, S), [1, len(e) / (len(e) - 1)]),
        ),
    ),
)


def _restore_with(
    flow: _Matrix,
    qs: _Matrix,
    rs: _Matrix,
    score: Callable[[kalman.FilterResult], float] = lambda result: result.loglik,
    estimator: Callable[..., kalman.FilterResult | kalman.SmootherResult] = kalman.smooth,
    pairs: Callable[..., Iterable[tuple[float, ...]]] = product,
) -> tuple[float, float, _Matrix]:
    """Tune, then smooth, with one choice open to replacement. The defaults are right."""
    q, r = max(
        pairs(qs, rs), key=lambda qr: score(kalman.filter(kalman.Model(1, 1, *qr), flow, 1000, 1e6))
    )
    return q, r, estimator(kalman.Model(1, 1, q, r), flow, 1000, 1e6).mean[:, 0]


def _restore(flow: _Matrix, qs: _Matrix, rs: _Matrix) -> tuple[float, float, _Matrix]:
    return _restore_with(flow, qs, rs)


def _restore_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, gap in (("no gap", 0), ("a short gap", 5), ("a long gap", 20)):
        start = int(rng.integers(35, 60))
        qs = rng.uniform(0.8, 1.2) * np.array([1e4, 1e5, 1e3, 1e1])
        rs = rng.uniform(0.9, 1.1) * np.array([3e2, 1.5e4, 3e5])
        yield Case(f"the Nile, {label}", (_nile(rng, 95, slice(start, start + gap)), qs, rs))
    # With two years in three missing, closing the gaps up would treble the drift a step.
    flow = _nile(rng, 95, slice(1, None, 3), slice(2, None, 3))
    qs = rng.uniform(0.9, 1.1) * np.geomspace(20, 20_000, 21)
    yield Case("the Nile, one year in three", (flow, qs, rs[1:] / 2))


RESTORE = Task(
    id="restore_record",
    points=3,
    returns=("q", "r", "level"),
    reference=_restore,
    generate=_restore_cases,
    tolerance=SOLVED,
    allowed=(kalman.Model, kalman.filter, kalman.smooth, kalman.FilterResult),
    mistakes=(
        Mistake(
            "least likely model chosen",
            "Log-likelihoods are negative here. The best is the greatest: the one nearest zero.",
            partial(_restore_with, score=lambda result: -result.loglik),
        ),
        Mistake(
            "closest fit chosen",
            "The model that follows the readings most closely is the one that believes all their "
            "noise. Choose by the likelihood.",
            partial(
                _restore_with,
                score=lambda f: -np.nansum((f.predicted_mean + f.innovation - f.mean) ** 2),
            ),
        ),
        Mistake(
            "candidates paired off",
            "zip tries only some of the pairs. Try every q with every r.",
            partial(_restore_with, pairs=zip),
        ),
        Mistake(
            "filtered, not smoothed",
            "q and r are right. The filter holds still in a gap; the smoother also uses the "
            "years after it.",
            partial(_restore_with, estimator=kalman.filter),
        ),
        Mistake(
            "last model smoothed",
            "q and r are right, but the smoother has been run with the last pair that you tried.",
            lambda flow, qs, rs: (*_restore(flow, qs, rs)[:2], _restore(flow, qs[-1:], rs[-1:])[2]),
        ),
        Mistake(
            "gaps closed up",
            "Deleting the missing years pretends that no time passed in them. Leave the NaNs in; "
            "the filter handles them.",
            lambda flow, qs, rs: _restore(
                flow, *np.reshape(_restore(flow[~np.isnan(flow)], qs, rs)[:2], (2, 1))
            ),
        ),
    ),
)

TASKS = (HINDSIGHT, LEVEL, UPDATE, RTS, LOGLIK, HEALTH, RESTORE)
