"""Assignment 06: what a cheaper Kalman filter saves, and what it loses."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from dsplab import datasets, kalman
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    EXACT,
    SOLVED,
    random_covariance,
    random_system,
)
from dsplab.tasks.model import Case, Mistake, Task

NAME = "06-suboptimal-kalman"

_Matrix = np.ndarray
_Pair = tuple[_Matrix, _Matrix]


def _multiplications(n: int, m: int, p: int) -> tuple[int, int]:
    return kalman.operation_counts(n, m, p).economical.multiplications, n**2 + 2 * n * m


def _miscounted(gain: Callable[..., int], state: Callable[..., int]) -> Callable[..., _Matrix]:
    """The right counts, plus ``gain(n, m, p)`` and ``state(n, m)``."""
    return lambda n, m, p: np.add(_multiplications(n, m, p), [gain(n, m, p), state(n, m)])


def _count_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("one measurement", (int(rng.integers(9, 200)), 1, int(rng.integers(2, 9))))
    for label in ("several measurements", "a large model"):
        n = int(rng.integers(20, 200))
        yield Case(label, (n, int(rng.integers(2, 9)), int(rng.integers(9, n))))


COUNTS = Task(
    id="count_multiplications",
    points=2,
    returns=("for_gain", "for_state"),
    reference=_multiplications,
    examples=(Case("8 states, 4 measurements and 8 noises", (8, 4, 8)),),
    generate=_count_cases,
    tolerance=EXACT,
    mistakes=(
        Mistake(
            "one product for A P Aᵀ",
            "A P Aᵀ is two products of n × n matrices, one after the other.",
            _miscounted(lambda n, m, p: -(n**3), lambda n, m: 0),
        ),
        Mistake(
            "update counted as (I − KC) P⁻",
            "That form needs a third n × n product. K Mᵀ gives the same result more cheaply.",
            _miscounted(lambda n, m, p: n**3, lambda n, m: 0),
        ),
        Mistake(
            "inverse left out",
            "Inverting the m × m matrix S counts as m³ multiplications.",
            _miscounted(lambda n, m, p: -(m**3), lambda n, m: 0),
        ),
        Mistake(
            "process noise left out",
            "Γ W Γᵀ is two products too, and their sizes involve p.",
            _miscounted(lambda n, m, p: -n * p * (n + p), lambda n, m: 0),
        ),
        Mistake(
            "one product for Γ W Γᵀ",
            "Γ W Γᵀ is two products. Count Γ W first, and then its product with Γᵀ.",
            _miscounted(lambda n, m, p: -n * p**2, lambda n, m: 0),
        ),
        Mistake(
            "M computed twice",
            "M = P⁻Cᵀ is computed once and used three times.",
            _miscounted(lambda n, m, p: n**2 * m, lambda n, m: 0),
        ),
        Mistake(
            "a product missing from the state",
            "The gain's count is right. The state needs three products of a matrix and a vector: "
            "with A, with C and with K.",
            _miscounted(lambda n, m, p: 0, lambda n, m: -n * m),
        ),
    ),
)


def _fixed_gain(gain: float, a: float, q: float, r: float) -> float:
    # The cases' errors forget at least a tenth of their past a step, so 400 steps settle them.
    return kalman.covariance_under(kalman.Model(a, 1, q, r), [[gain]], 0, 400).cov[-1].item()


def _fixed_gain_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, gain, a in (
        ("a random walk", rng.uniform(0.15, 0.4), 1.0),
        ("a decaying state", rng.uniform(0.6, 0.9), rng.uniform(0.4, 0.9)),
        ("an unstable state", rng.uniform(0.5, 0.8), rng.uniform(1.1, 1.5)),
        ("no gain at all", 0.0, rng.uniform(0.4, 0.9)),
    ):
        yield Case(label, (gain, a, rng.uniform(0.1, 0.7), rng.uniform(1.3, 3)))


FIXED_GAIN = Task(
    id="fixed_gain_variance",
    points=2,
    returns=("variance",),
    reference=_fixed_gain,
    examples=(Case("example 3-3 with a gain of 1/2", (0.5, 0.8, 0.36, 1.0)),),
    generate=_fixed_gain_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "the optimal gain's formula",
            "P = (1 − K)P⁻ holds only for the optimal gain. By it, K = 1 would leave no error. "
            "Start from the error's own recursion.",
            lambda k, a, q, r: (1 - k) * q / (1 - (1 - k) * a**2),
        ),
        Mistake(
            "measurement noise left out",
            "The gain lets the measurement's noise into the estimate.",
            lambda k, a, q, r: _fixed_gain(k, a, q, 0),
        ),
        Mistake(
            "gain not squared",
            "Noise that is multiplied by K has its variance multiplied by K².",
            lambda k, a, q, r: _fixed_gain(k, a, q, r / k if k else 0),
        ),
        Mistake(
            "process noise not reduced",
            "The process noise enters before the update, so the update scales it too.",
            lambda k, a, q, r: _fixed_gain(k, a, q / (1 - k) ** 2, r),
        ),
        Mistake(
            "predicted variance returned",
            "This is the variance just before a reading. Return it as it is after the update.",
            lambda k, a, q, r: a**2 * _fixed_gain(k, a, q, r) + q,
        ),
        Mistake(
            "a not squared",
            "A random walk is right. The prediction multiplies the error by a, and so its "
            "variance by a².",
            lambda k, a, q, r: _fixed_gain(k, np.sqrt(a), q, r),
        ),
    ),
)


def _alpha_beta_with(
    y: _Matrix, dt: float, gain: list[float], moves: float = 1, ahead: float = 0, start: float = 1
) -> _Matrix:
    model = kalman.Model(np.array([[1, moves * dt], [0, 1]]), [[1, 0]], 0, 1)
    mean = kalman.filter_with_gains(model, y, [start * y[0], 0], np.reshape(gain, (2, 1))).mean
    return np.array([mean[:, 0] + ahead * dt * mean[:, 1], mean[:, 1]])


def _alpha_beta(y: _Matrix, dt: float, alpha: float, beta: float) -> _Matrix:
    return _alpha_beta_with(y, dt, [alpha, beta / dt])


def _corrected_twice(y: _Matrix, dt: float, alpha: float, beta: float) -> _Matrix:
    return _alpha_beta(y, dt, alpha, beta * (1 - alpha))


def _alpha_beta_cases(rng: np.random.Generator) -> Iterator[Case]:
    spots = datasets.sunspots().values
    for label, count, dt in (
        ("four readings", 4, rng.uniform(0.2, 0.6)),
        ("a century of sunspots", 100, 1.0),
        ("a long step", 30, rng.uniform(2, 4)),
    ):
        start = rng.integers(200)
        yield Case(
            label, (spots[start : start + count].copy(), dt, *rng.uniform([0.6, 0.1], [0.9, 0.5]))
        )


ALPHA_BETA = Task(
    id="alpha_beta",
    points=2,
    returns=("positions", "velocities"),
    reference=_alpha_beta,
    generate=_alpha_beta_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "velocity's gain not divided by dt",
            "A step of 1 is right. An innovation is a distance: divide it by dt to correct a "
            "velocity.",
            lambda y, dt, alpha, beta: _alpha_beta(y, dt, alpha, beta * dt),
        ),
        Mistake(
            "no prediction",
            "Move the position on by the velocity times dt before you compare it with the reading.",
            lambda y, dt, alpha, beta: _alpha_beta_with(y, dt, [alpha, beta / dt], moves=0),
        ),
        Mistake(
            "innovation taken after the correction",
            "Both corrections use the same innovation. Compute it once, before you change the "
            "position.",
            _corrected_twice,
        ),
        Mistake(
            "predictions returned",
            "Store the position after the update, before you predict the next one.",
            lambda y, dt, alpha, beta: _alpha_beta_with(y, dt, [alpha, beta / dt], ahead=1),
        ),
        Mistake(
            "start at zero",
            "Start from the position y[0].",
            lambda y, dt, alpha, beta: _alpha_beta_with(y, dt, [alpha, beta / dt], start=0),
        ),
        Mistake(
            "dt left out of the prediction",
            "A step of 1 is right. The position moves by the velocity times dt.",
            lambda y, dt, alpha, beta: _alpha_beta_with(y, dt, [alpha, beta / dt], moves=1 / dt),
        ),
    ),
)


def _expand(knots: _Matrix, interval: int, kind: str) -> _Matrix:
    count = (len(knots) - 1) * interval
    return kalman.gain_schedule(np.repeat(knots, interval, axis=0), interval, kind)[:count]


def _expand_with(kind: str, share: Callable[[_Matrix, int], _Matrix]) -> Callable[..., _Matrix]:
    """Right, except that for this kind the later knot has the weight ``share(i, interval)``."""

    def expand(knots: _Matrix, interval: int, asked: str) -> _Matrix:
        if asked != kind:
            return _expand(knots, interval, asked)
        block, i = np.divmod(np.arange((len(knots) - 1) * interval), interval)
        weight = share(i, interval)[:, None, None]
        return (1 - weight) * knots[block] + weight * knots[block + 1]

    return expand


def _expand_cases(rng: np.random.Generator) -> Iterator[Case]:
    for kind in ("hold", "midpoint", "linear"):
        yield Case(f"{kind}, one state", (rng.uniform(0, 1, (3, 1, 1)), 2, kind))
        yield Case(
            f"{kind}, a matrix", (rng.uniform(0, 1, (4, 3, 2)), int(rng.integers(3, 8)), kind)
        )
    yield Case("linear, an interval of 1", (rng.uniform(0, 1, (4, 2, 1)), 1, "linear"))


EXPAND = Task(
    id="expand_schedule",
    points=2,
    returns=("gains",),
    reference=_expand,
    generate=_expand_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "the later knot held",
            "Each interval holds the knot at its start.",
            _expand_with("hold", lambda i, interval: np.ones(len(i))),
        ),
        Mistake(
            "knot kept at the start of the interval",
            "The midpoint schedule uses the mean of the two knots for the whole interval, its "
            "first step included.",
            _expand_with("midpoint", lambda i, interval: 0.5 * (i > 0)),
        ),
        Mistake(
            "line arrives a step early",
            "The later knot belongs to the first step of the next interval. np.linspace includes "
            "its end point unless told otherwise.",
            _expand_with("linear", lambda i, interval: i / max(interval - 1, 1)),
        ),
        Mistake(
            "line starts a step late",
            "The first step of an interval uses its knot unchanged, so count from 0.",
            _expand_with("linear", lambda i, interval: (i + 1) / interval),
        ),
        Mistake(
            "last knot given an interval",
            "The last knot only closes the last interval. It starts none.",
            lambda knots, *rest: _expand(np.concatenate([knots, knots[-1:]]), *rest),
        ),
    ),
)


def _true_covariances(
    A: _Matrix, C: _Matrix, Q: _Matrix, R: _Matrix, gains: _Matrix, P0: _Matrix
) -> _Matrix:
    return kalman.covariance_under(kalman.Model(A, C, Q, R), gains, P0).cov


def _covariances_with(update: Callable[..., _Matrix], skip: int = 0) -> Callable[..., _Matrix]:
    """The recursion with ``update(P⁻, I - KC, K R Kᵀ)``, less its first ``skip`` predictions."""

    def covariances(*args: _Matrix) -> _Matrix:
        A, C, Q, R, gains, P = args
        result = []
        for k, K in enumerate(gains):
            P = update(P if k < skip else A @ P @ A.T + Q, np.eye(len(A)) - K @ C, K @ R @ K.T)
            result.append(P)
        return np.array(result)

    return covariances


def _covariance_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, m, steps in (
        ("one step", 2, 1, 1),
        ("several steps", 2, 1, 4),
        ("large", 4, 2, 9),
    ):
        system, P0 = random_system(rng, n, m), random_covariance(rng, n)
        gains = kalman.optimal_gains(kalman.Model(*system), P0, steps) * rng.uniform(0.3, 0.7)
        yield Case(f"gains that are too small, {label}", (*system, gains, P0))


COVARIANCES = Task(
    id="true_covariances",
    points=3,
    returns=("covs",),
    reference=_true_covariances,
    generate=_covariance_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "the optimal gain's formula",
            "(I − KC)P⁻ holds only for the optimal gain. Take the covariance of the error's own "
            "recursion.",
            _covariances_with(lambda P, kept, noise: kept @ P),
        ),
        Mistake(
            "measurement noise left out",
            "The gain lets the measurement's noise into the estimate, which adds a second term.",
            _covariances_with(lambda P, kept, noise: kept @ P @ kept.T),
        ),
        Mistake(
            "transpose missing",
            "I − KC is not symmetric. The factor on the right is its transpose.",
            _covariances_with(lambda P, kept, noise: kept @ P @ kept + noise),
        ),
        Mistake(
            "first prediction skipped",
            "`P0` belongs to the estimate one step before the first gain, so predict first.",
            _covariances_with(lambda P, kept, noise: kept @ P @ kept.T + noise, skip=1),
        ),
        Mistake(
            "predicted covariances returned",
            "Store each covariance after the update.",
            lambda A, C, Q, R, gains, P0: (
                kalman.covariance_under(kalman.Model(A, C, Q, R), gains, P0).predicted_cov
            ),
        ),
        Mistake(
            "1 in place of the identity",
            "1 − K @ C subtracts from a matrix of ones; use np.eye.",
            _covariances_with(
                lambda P, kept, noise: (k := kept + 1 - np.eye(len(P))) @ P @ k.T + noise
            ),
        ),
    ),
)


def _measuring(C: _Matrix) -> _Matrix:
    """The matrix that takes x to z: the measurements first, then the remaining states."""
    return np.vstack([C, np.eye(C.shape[1])[len(C) :]])


def _coordinates(A: _Matrix, C: _Matrix, Q: _Matrix) -> tuple[_Matrix, _Matrix, _Matrix]:
    # Not kalman.reduced_order, which may reorder the states. A test holds the two equal otherwise.
    to_z = _measuring(C)
    T = linalg.inv(to_z)
    return T, to_z @ A @ T, to_z @ Q @ to_z.T


def _coordinates_with(index: int, value: Callable[..., _Matrix]) -> Callable[..., list[_Matrix]]:
    """The right result, with one matrix replaced by ``value(T, T⁻¹, A, Q)``."""

    def coordinates(A: _Matrix, C: _Matrix, Q: _Matrix) -> list[_Matrix]:
        result = list(_coordinates(A, C, Q))
        result[index] = value(result[0], _measuring(C), A, Q)
        return result

    return coordinates


def _coordinate_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, m in (
        ("one measurement", 2, 1),
        ("two measurements", 4, 2),
        ("all measured", 3, 3),
    ):
        A, C, Q, _ = random_system(rng, n, m)
        yield Case(label, (A, 0.3 * np.clip(C, -2, 2) + 2.5 * np.eye(m, n), Q))


COORDINATES = Task(
    id="measured_coordinates",
    points=2,
    returns=("T", "A_z", "Q_z"),
    reference=_coordinates,
    generate=_coordinate_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "inverse of T returned",
            "Your matrix makes z from x. T goes the other way: x = T z.",
            _coordinates_with(0, lambda T, inverse, A, Q: inverse),
        ),
        Mistake(
            "T and its inverse swapped",
            "T is right. Read from the right: A_z takes z back to x, moves it, and returns to z.",
            _coordinates_with(1, lambda T, inverse, A, Q: T @ A @ inverse),
        ),
        Mistake(
            "transpose in place of the inverse",
            "T is right, but it is not orthogonal, so its transpose does not undo it.",
            _coordinates_with(1, lambda T, inverse, A, Q: T.T @ A @ T),
        ),
        Mistake(
            "Q transformed like A",
            "Q is a covariance. The noise is multiplied by a matrix, so Q gets that matrix on "
            "the left and its transpose on the right.",
            _coordinates_with(2, lambda T, inverse, A, Q: inverse @ Q @ T),
        ),
        Mistake(
            "Q left as it was",
            "The process noise changes coordinates along with the state.",
            _coordinates_with(2, lambda T, inverse, A, Q: Q),
        ),
    ),
)


def _blocks(P: _Matrix, R: _Matrix) -> _Pair:
    n, m = len(P), len(R)
    model = kalman.Model(np.eye(n), np.eye(m, n), 0, R)
    result = kalman.filter(model, np.zeros((1, m)), np.zeros(n), P)
    return np.array(result.gain)[0], result.final_cov


def _blocks_with(
    change: Callable[[_Matrix, _Matrix, _Matrix, _Matrix], _Matrix],
) -> Callable[..., _Pair]:
    """The right gain, and the covariance ``change(updated, predicted, is_top, is_left)``."""

    def update(P: _Matrix, R: _Matrix) -> _Pair:
        K, updated = _blocks(P, R)
        measured = np.arange(len(P)) < len(R)
        return K, change(updated, P, measured[:, None], measured[None, :])

    return update


def _block_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, m in (("one measurement", 2, 1), ("two of three", 3, 2), ("two of five", 5, 2)):
        yield Case(label, (random_covariance(rng, n), random_covariance(rng, m)))
    P = random_covariance(rng, 4)
    P[0] = P[:, 0] = 0
    yield Case("a measured state that is known exactly", (P, random_covariance(rng, 2)))


def _with_new_corner(P: _Matrix, R: _Matrix) -> _Pair:
    m, (K, new) = len(R), map(np.array, _blocks(P, R))
    new[m:, m:] = P[m:, m:] - K[m:] @ new[:m, m:]
    return K, new


def _with_factors_swapped(P: _Matrix, R: _Matrix) -> _Pair:
    m, (K, new) = len(R), map(np.array, _blocks(P, R))
    new[:m] = np.linalg.solve(P[:m, :m] + R, R @ P[:m])
    new[m:, :m] = new[:m, m:].T
    return K, new


def _by_inverting_the_block(P: _Matrix, R: _Matrix) -> _Pair:
    np.linalg.inv(P[: len(R), : len(R)])
    return _blocks(P, R)


BLOCKS = Task(
    id="block_update",
    points=2,
    returns=("K", "P"),
    reference=_blocks,
    generate=_block_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "unmeasured states get no gain",
            "A state that is not measured is still corrected, through its covariance with those "
            "that are.",
            lambda P, R: (_blocks(P, R)[0] * (np.arange(len(P)) < len(R))[:, None], P),
        ),
        Mistake(
            "sign of the lower left block",
            "A covariance is symmetric: the lower left block is the transpose of the upper right.",
            _blocks_with(lambda new, old, top, left: np.where(~top & left, -new, new)),
        ),
        Mistake(
            "lower right block not updated",
            "Correcting the unmeasured states lowers their covariance too.",
            _blocks_with(lambda new, old, top, left: np.where(~top & ~left, old, new)),
        ),
        Mistake(
            "corner blocks not updated",
            "The covariance between measured and unmeasured states shrinks along with the "
            "measured block.",
            _blocks_with(lambda new, old, top, left: np.where(top ^ left, old, new)),
        ),
        Mistake(
            "measured block inverted",
            "That block can be singular. Only S needs inverting.",
            _by_inverting_the_block,
        ),
        Mistake(
            "new corner block used",
            "The lower right block is made from the old corner block. Compute it before you "
            "overwrite that.",
            _with_new_corner,
        ),
        Mistake(
            "lower left block not updated",
            "A covariance is symmetric: copy the transpose of the new upper right block into the "
            "lower left.",
            _blocks_with(lambda new, old, top, left: np.where(~top & left, old, new)),
        ),
        Mistake(
            "R and the inverse of S swapped",
            "One measurement is right. Matrices do not commute: I − K₁ is R S⁻¹, in that order.",
            _with_factors_swapped,
        ),
    ),
)

_INTERVALS = (1, 2, 4, 5, 10, 20)


def _excesses(
    model: kalman.Model,
    P0: _Matrix,
    kind: str,
    measure: Callable[[_Matrix], float] = lambda covs: np.trace(covs, axis1=1, axis2=2).mean(),
    steps: int = 100,
    predicted: bool = False,
    n_gains: int = 101,
    ratio_first: bool = False,
) -> _Matrix:
    """Each interval's error over the optimal one, less 1. An interval of 1 holds the optimum."""
    gains = kalman.optimal_gains(model, P0, n_gains, predicted=predicted)
    schedules = [gains, *(kalman.gain_schedule(gains, interval, kind) for interval in _INTERVALS)]
    runs = [
        kalman.covariance_under(model, s[:steps], P0, predicted=predicted).cov for s in schedules
    ]
    scale = np.trace(runs[0], axis1=1, axis2=2)[:, None, None] if ratio_first else 1
    errors = [measure(covs / scale) for covs in runs]
    return np.divide(errors[1:], errors[0]) - 1


def _longest(excesses: _Matrix, budget: float, pick: int = -1) -> tuple[int, float]:
    index = np.flatnonzero(excesses <= budget)[pick]
    return _INTERVALS[index], excesses[index]


def _budget(
    A: _Matrix, C: _Matrix, Q: _Matrix, R: _Matrix, P0: _Matrix, kind: str, budget: float
) -> tuple[int, float]:
    return _longest(_excesses(kalman.Model(A, C, Q, R), P0, kind), budget)


def _budget_with(
    pick: int = -1, kind: str | None = None, **options: Any
) -> Callable[..., tuple[int, float]]:
    return lambda A, C, Q, R, P0, asked, budget: _longest(
        _excesses(kalman.Model(A, C, Q, R), P0, kind or asked, **options), budget, pick
    )


def _budget_cases(rng: np.random.Generator) -> Iterator[Case]:
    for kind in ("hold", "midpoint", "linear"):
        model = kalman.constant_velocity(0.1, rng.uniform(0.002, 0.01), rng.uniform(0.7, 1.5))
        P0 = rng.uniform(0.7, 1.5) * np.eye(2)
        # Halfway between two intervals' losses, rounding cannot tip the choice.
        budget = np.sort(_excesses(model, P0, kind))[rng.integers(2, 5) :][:2].mean()
        matrices = map(np.array, (model.A, model.C, model.Q, model.R))
        yield Case(f"a {kind} schedule for a moving target", (*matrices, P0, kind, budget))
    # From a nearly known start the gain is still rising at step 100, so the last knot matters.
    model = kalman.constant_velocity(0.1, rng.uniform(0.002, 0.004), rng.uniform(1, 1.5))
    matrices = map(np.array, (model.A, model.C, model.Q, model.R))
    P0, budget = rng.uniform(1e-5, 1e-4) * np.eye(2), rng.uniform(0.1, 0.5)
    yield Case("a gain that is slow to settle", (*matrices, P0, "linear", budget))


BUDGET = Task(
    id="longest_interval",
    points=3,
    returns=("interval", "excess"),
    reference=_budget,
    generate=_budget_cases,
    tolerance=SOLVED,
    allowed=(kalman.Model, kalman.optimal_gains, kalman.gain_schedule, kalman.covariance_under),
    mistakes=(
        Mistake(
            "shortest interval returned",
            "A short interval always meets the budget. You want the longest that does, because it "
            "stores the fewest gains.",
            _budget_with(pick=0),
        ),
        Mistake(
            "judged at the last step",
            "By the end the gain has settled, and every schedule looks good. Average over all "
            "100 steps.",
            _budget_with(measure=lambda covs: np.trace(covs[-1])),
        ),
        Mistake(
            "position alone judged",
            "The trace adds the variances of all the states.",
            _budget_with(measure=lambda covs: covs[:, 0, 0].mean()),
        ),
        Mistake(
            "trace over the wrong axes",
            "np.trace works on the first two axes unless told otherwise, and time is the first.",
            _budget_with(measure=lambda covs: np.trace(covs).mean()),
        ),
        Mistake(
            "kind ignored",
            "Your schedule always holds the gain. Pass `kind` on.",
            _budget_with(kind="hold"),
        ),
        Mistake(
            "excess in per cent",
            "The interval is right. Return the excess as a fraction, as `budget` is.",
            lambda *args: np.multiply(_budget(*args), [1, 100]),
        ),
        Mistake(
            "101 steps scored",
            "The gain of step 100 is only a knot. Score steps 0 to 99.",
            _budget_with(steps=101),
        ),
        Mistake(
            "start taken as a prediction",
            "Here `P0` belongs to the step before the first reading. Leave `predicted` at its "
            "default.",
            _budget_with(predicted=True),
        ),
        Mistake(
            "last knot missing",
            "The last interval ends on the gain of step 100. Make the schedule from 101 optimal "
            "gains, and only then keep the first 100.",
            _budget_with(n_gains=100),
        ),
        Mistake(
            "mean of the ratios",
            "Average each filter's trace over the steps first, and then divide.",
            _budget_with(ratio_first=True),
        ),
    ),
)

TASKS = (COUNTS, FIXED_GAIN, ALPHA_BETA, EXPAND, COVARIANCES, COORDINATES, BLOCKS, BUDGET)
