"""Assignment 09: polynomial predictors, the Kalman filter built on one, and its alarms."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats

from dsplab import adaptive, datasets
from dsplab.tasks.assignments._adaptive import tap_vectors
from dsplab.tasks.assignments._common import CLOSED_FORM, SOLVED, random_covariance
from dsplab.tasks.model import Case, Mistake, Task

NAME = "09-polynomial-prediction"

_Array = np.ndarray
_Predictor = tuple[_Array, float]


def _predictor(degree: int, length: int, ahead: float) -> _Predictor:
    result = adaptive.polynomial_predictor(degree, length, ahead)
    return result.taps, result.noise_gain


def _predictor_mistakes(right: Callable[..., _Predictor]) -> tuple[Mistake, ...]:
    """The slips of any predictor whose last argument is how far it looks ahead."""
    return (
        Mistake(
            "looks back, not ahead",
            "Tap m multiplies the sample m steps ago, so the future lies at a negative m.",
            lambda *args: right(*args[:-1], -args[-1]),
        ),
        Mistake(
            "always one step ahead",
            "These are the taps for the next sample. Use `ahead`.",
            lambda *args: right(*args[:-1], 1),
        ),
        Mistake(
            "taps in reverse order",
            "The first tap multiplies the newest sample.",
            lambda *args: (right(*args)[0][::-1], right(*args)[1]),
        ),
        Mistake(
            "gain for the amplitude",
            "The taps are right. The noise gain is a ratio of variances, so it has no square root.",
            lambda *args: (right(*args)[0], np.sqrt(right(*args)[1])),
        ),
        Mistake(
            "taps added before squaring",
            "The taps are right. The noise samples are uncorrelated, so square each tap and then "
            "add.",
            lambda *args: (right(*args)[0], 1),
        ),
    )


def _parabola(ahead: float) -> _Predictor:
    return _predictor(2, 3, ahead)


def _parabola_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("part of a step", (rng.uniform(0.2, 0.8),))
    yield Case("a few steps", (rng.uniform(1.5, 4),))
    yield Case("far ahead", (rng.uniform(5, 20),))


PARABOLA = Task(
    id="parabola_predictor",
    points=2,
    returns=("taps", "noise_gain"),
    reference=_parabola,
    examples=(Case("one step ahead", (1,)),),
    generate=_parabola_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        *_predictor_mistakes(_parabola),
        Mistake(
            "only lines are exact",
            "Your taps continue a straight line. A third condition makes them exact for n² too.",
            lambda ahead: (np.array([1 + ahead, -ahead, 0]), 0),
        ),
    ),
)


def _least_noise_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, degree, length in (
        ("a constant", 0, int(rng.integers(2, 6))),
        ("a line through two samples", 1, 2),
        ("a line through more", 1, int(rng.integers(3, 8))),
        ("a parabola", 2, int(rng.integers(5, 10))),
        ("a cubic", 3, int(rng.integers(8, 13))),
    ):
        yield Case(label, (degree, length, rng.uniform(1.5, 3)))


LEAST_NOISE = Task(
    id="least_noise_predictor",
    points=2,
    returns=("taps", "noise_gain"),
    reference=_predictor,
    examples=(Case("a line through three samples, one step ahead", (1, 3, 1)),),
    generate=_least_noise_cases,
    tolerance=SOLVED,
    mistakes=(
        *_predictor_mistakes(_predictor),
        Mistake(
            "one condition too few",
            "A polynomial of degree L has L + 1 coefficients, so there are L + 1 conditions, for "
            "the powers 0 to L.",
            lambda degree, length, ahead: (
                _predictor(degree - 1, length, ahead) if degree else (np.zeros(length), 0)
            ),
        ),
        Mistake(
            "spare taps set to zero",
            "That predictor is exact, but noisy. Take the exact one of least norm.",
            lambda degree, length, ahead: (
                np.pad(_predictor(degree, degree + 1, ahead)[0], (0, length - degree - 1)),
                _predictor(degree, degree + 1, ahead)[1],
            ),
        ),
        Mistake(
            "minus sign outside the power",
            "In Python, -ahead**l means −(ahead**l). Write (-ahead)**l.",
            lambda degree, length, ahead: (-_predictor(degree, length, -ahead)[0], 0),
        ),
    ),
)


def _best_length_with(
    values: _Array,
    degree: int,
    longest: int,
    ahead: int = 1,
    order: int = 1,
    common: bool = True,
    spared: int = 0,
    skipped: int = 0,
) -> tuple[int, float]:
    """The search, with one choice open to replacement. The defaults are right."""
    scores = {}
    for length in range(degree + 1 + skipped, longest + 1 - spared):
        taps = _predictor(degree, length, 1)[0][::order]
        first = longest if common else length
        predicted = np.convolve(values, taps)[first - ahead : len(values) - ahead]
        scores[length] = float(np.mean((values[first:] - predicted) ** 2))
    return min(scores.items(), key=lambda item: item[1])


def _best_length(values: _Array, degree: int, longest: int) -> tuple[int, float]:
    return _best_length_with(values, degree, longest)


def _length_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, series, degree, longest in (
        ("the Nile, with a constant", datasets.nile(), 0, 20),
        ("the Nile, with a line", datasets.nile(), 1, 4),
        ("sunspots, with a line", datasets.sunspots(), 1, 8),
        ("sunspots, with a parabola", datasets.sunspots(), 2, 10),
    ):
        values = series.values[rng.integers(20) : -rng.integers(1, 20)]
        yield Case(label, (values - rng.uniform(0, 10), degree, longest))


BEST_LENGTH = Task(
    id="best_length",
    points=2,
    returns=("length", "mse"),
    reference=_best_length,
    generate=_length_cases,
    tolerance=SOLVED,
    allowed=(adaptive.polynomial_predictor,),
    mistakes=(
        Mistake(
            "prediction compared with the present",
            "The filter's output at time n predicts the sample at n + 1. You compare it with a "
            "sample that it has already seen.",
            partial(_best_length_with, ahead=0),
        ),
        Mistake(
            "taps in reverse order",
            "A constant is right. Otherwise, the first tap must multiply the newest sample.",
            partial(_best_length_with, order=-1),
        ),
        Mistake(
            "each length scored on different samples",
            "Score every length on the same samples, from index `longest` on, or the comparison "
            "is not fair.",
            partial(_best_length_with, common=False),
        ),
        Mistake(
            "longest length never tried",
            "The lengths run up to and including `longest`.",
            partial(_best_length_with, spared=1),
        ),
        Mistake(
            "shortest length never tried",
            "The lengths start at `degree` + 1. On a smooth record, that one can win.",
            partial(_best_length_with, skipped=1),
        ),
        Mistake(
            "root of the error returned",
            "The length is right. Return the mean squared error, with no square root.",
            lambda *args: ((best := _best_length(*args))[0], np.sqrt(best[1])),
        ),
        Mistake(
            "squared errors summed",
            "The length is right. Divide the sum by the number of samples scored.",
            lambda values, degree, longest: (
                (best := _best_length(values, degree, longest))[0],
                best[1] * (len(values) - longest),
            ),
        ),
    ),
)


def _blocks(hh: _Array, hg: _Array, gg: _Array) -> tuple[_Array, _Array, _Array]:
    n = len(hh)
    F = np.kron([[1, 1], [0, 1]], np.eye(n))
    P = F @ np.block([[hh, hg], [hg.T, gg]]) @ F.T
    return P[:n, :n], P[:n, n:], P[n:, n:]


def _block_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n in (("one tap", 1), ("two taps", 2), ("five taps", 5)):
        P = random_covariance(rng, 2 * n)
        yield Case(label, (P[:n, :n].copy(), P[:n, n:].copy(), P[n:, n:].copy()))


BLOCKS = Task(
    id="predict_blocks",
    points=1,
    returns=("P_hh", "P_hg", "P_gg"),
    reference=lambda P_hh, P_hg, P_gg: _blocks(P_hh, P_hg, P_gg),
    generate=_block_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "cross block taken as symmetric",
            "One tap is right. The whole covariance is symmetric, but its corner block is not, "
            "so that block and its transpose both appear.",
            lambda hh, hg, gg: (hh + 2 * hg + gg, hg + gg, gg),
        ),
        Mistake(
            "cross block left out",
            "The errors of level and slope are correlated, so their sum's covariance has cross "
            "terms.",
            lambda hh, hg, gg: (hh + gg, hg + gg, gg),
        ),
        Mistake(
            "new cross block used",
            "The level's block is made from the old cross block. Compute it before you change "
            "that.",
            lambda hh, hg, gg: (hh + hg + hg.T + 3 * gg, hg + gg, gg),
        ),
        Mistake(
            "cross block not updated",
            "The level's block is right. The new level contains the slope, so it is more "
            "correlated with it than before.",
            lambda hh, hg, gg: (_blocks(hh, hg, gg)[0], hg, gg),
        ),
        Mistake(
            "transition transposed",
            "You have added the level to the slope. The covariance becomes A P Aᵀ, and the first "
            "row of A makes the new level.",
            lambda hh, hg, gg: (hh, hh + hg, hh + hg + hg.T + gg),
        ),
    ),
)


def _ramp(x: _Array, d: _Array, n_taps: int, noise_var: float) -> tuple[_Array, _Array]:
    result = adaptive.PolynomialKalman(n_taps, noise_var, detector=None).run(x, d)
    return result.error, result.weights


def _ramp_with(
    x: _Array,
    d: _Array,
    n_taps: int,
    noise_var: float,
    start: tuple[tuple[int, int], ...] = ((1, 1), (1, 2)),
    spreads: bool = True,
    corrects_slope: bool = True,
    last: int = 0,
    product: Callable[[_Array, _Array], _Array] = np.outer,
) -> tuple[_Array, _Array]:
    """The dense filter, with one choice open to replacement."""
    F, P = np.kron([[1, 1], [0, 1]], np.eye(n_taps)), np.kron(start, np.eye(n_taps))
    state, errors = np.zeros(2 * n_taps), []
    for row, wanted in zip(tap_vectors(x, n_taps), d, strict=True):
        state, P, c = F @ state, F @ P @ F.T if spreads else P, np.pad(row, (0, n_taps))
        errors.append(wanted - c @ state)
        gain = P @ c / (c @ P @ c + noise_var)
        P = P - product(gain, c @ P)
        gain[n_taps:] *= corrects_slope
        state = state + gain * errors[-1]
    return np.array(errors), state[:n_taps] + last * state[n_taps:]


def _drifting(rng: np.random.Generator, n_taps: int, length: int) -> tuple[_Array, _Array, _Array]:
    """Draw x, d and the taps at each sample, for a ramp seen in noise of variance 0.01."""
    x = rng.standard_normal(length)
    taps = rng.standard_normal(n_taps) + np.outer(np.arange(length), rng.normal(0, 0.01, n_taps))
    return x, np.sum(tap_vectors(x, n_taps) * taps, axis=1) + rng.normal(0, 0.1, length), taps


def _ramp_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n_taps, length in (("one tap", 1, 4), ("two taps", 2, 8), ("a longer ramp", 5, 80)):
        yield Case(label, (*_drifting(rng, n_taps, length)[:2], n_taps, rng.uniform(0.01, 0.05)))


RAMP = Task(
    id="ramp_filter",
    points=3,
    returns=("error", "weights"),
    reference=_ramp,
    generate=_ramp_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "start taken as the identity",
            "The identity belongs to the state [h(n), h(n−1)]. For level and slope, start from "
            "the blocks that the task gives.",
            partial(_ramp_with, start=((1, 0), (0, 1))),
        ),
        Mistake(
            "first prediction skipped",
            "The start belongs to the step before the first sample, so every step predicts first.",
            partial(_ramp_with, start=((1, -1), (-1, 2))),
        ),
        Mistake(
            "covariance not predicted",
            "The prediction moves the covariance as well as the state.",
            partial(_ramp_with, spreads=False),
        ),
        Mistake(
            "slope has no effect",
            "Either the slope is never corrected, by the lower half of the gain, or it is never "
            "added to the level in the prediction.",
            partial(_ramp_with, corrects_slope=False),
        ),
        Mistake(
            "noise variance squared",
            "`noise_var` is already a variance.",
            lambda x, d, n_taps, noise_var: _ramp_with(x, d, n_taps, noise_var**2),
        ),
        Mistake(
            "one prediction too many",
            "The errors are right. Return the level after the last update, without predicting "
            "again.",
            partial(_ramp_with, last=1),
        ),
        Mistake(
            "inner product in the update of P",
            "For one-dimensional arrays, u @ u.T is a number. The update needs np.outer.",
            partial(_ramp_with, product=np.dot),
        ),
        Mistake(
            "cross block starts at zero",
            "The starting errors of level and slope are correlated: the cross block is the "
            "identity.",
            partial(_ramp_with, start=((1, 0), (0, 2))),
        ),
    ),
)


def _false_alarms(threshold: float, rate: float) -> tuple[float, float]:
    chance = stats.chi2.sf(threshold, 1)
    return rate * chance, (1 - chance) ** rate


def _alarm_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("a slow sensor", (rng.uniform(3, 7), int(rng.integers(5, 30))))
    yield Case("a high threshold", (rng.uniform(12, 16), 8000))
    yield Case("a low threshold", (rng.uniform(1.5, 3), int(rng.integers(2, 6))))


def _from_chance(chance: Callable[[float], float]) -> Callable[..., tuple[float, float]]:
    return lambda threshold, rate: (rate * chance(threshold), (1 - chance(threshold)) ** rate)


FALSE_ALARMS = Task(
    id="false_alarms",
    points=1,
    returns=("per_second", "quiet"),
    reference=_false_alarms,
    examples=(Case("the paper's 1% test at 8 kHz", (6.63, 8000)),),
    generate=_alarm_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "one tail",
            "A large negative error raises the alarm too.",
            _from_chance(lambda threshold: stats.norm.sf(np.sqrt(threshold))),
        ),
        Mistake(
            "threshold applied to the error",
            "The threshold is on the squared error. The error itself must pass its square root.",
            _from_chance(lambda threshold: 2 * stats.norm.sf(threshold)),
        ),
        Mistake(
            "chance of no alarm",
            "The cumulative distribution is the chance of staying below the threshold. You want "
            "the rest.",
            _from_chance(lambda threshold: stats.chi2.cdf(threshold, 1)),
        ),
        Mistake(
            "chances subtracted",
            "`per_second` is right. The chances of independent events multiply, and the result "
            "cannot be negative.",
            lambda *args: (_false_alarms(*args)[0], 1 - _false_alarms(*args)[0]),
        ),
        Mistake(
            "Poisson approximation",
            "`per_second` is right. exp(−per_second) is only an approximation; multiply the "
            "samples' own chances.",
            lambda *args: (_false_alarms(*args)[0], np.exp(-_false_alarms(*args)[0])),
        ),
        Mistake(
            "chance of at least one alarm",
            "`per_second` is right. `quiet` is the chance that a second has no alarm at all.",
            lambda *args: (_false_alarms(*args)[0], 1 - _false_alarms(*args)[1]),
        ),
    ),
)


def _cusum_with(
    z: _Array, allowance: float, limit: float, floor: float = 0, restart: bool = True
) -> tuple[_Array, int]:
    """The detector, with one choice open to replacement. The defaults are right."""
    c, sums = 0.0, []
    for value in z:
        sums.append(c := max(floor, c + value - allowance))
        c = 0.0 if restart and c > limit else c
    return np.array(sums), sum(c > limit for c in sums)


def _cusum(z: _Array, allowance: float, limit: float) -> tuple[_Array, int]:
    return _cusum_with(z, allowance, limit)


def _cusum_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, before, during in (("a short burst", 2, 4), ("a long burst", 50, 30)):
        z = np.concatenate([rng.uniform(0, 1, before), rng.uniform(12, 20, during), np.zeros(3)])
        yield Case(label, (z, rng.uniform(3, 5), rng.uniform(17, 23)))
    value = float(rng.integers(10, 4000))
    yield Case("a sum that only equals the limit", (np.full(3, value), 4.0, 2 * (value - 4)))
    yield Case("nothing but noise", (rng.standard_normal(200) ** 2, 2.0, 60.0))


CUSUM = Task(
    id="cusum",
    points=2,
    returns=("sums", "alarms"),
    reference=_cusum,
    generate=_cusum_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "no floor",
            "In quiet times your sum sinks for ever, and a later change must first pay off that "
            "debt. Hold it at zero.",
            partial(_cusum_with, floor=-np.inf),
        ),
        Mistake(
            "no restart",
            "After an alarm, the next sample starts again from zero.",
            partial(_cusum_with, restart=False),
        ),
        Mistake(
            "no allowance",
            "Even healthy values are positive, so your sum can only rise. Subtract the allowance "
            "at each sample.",
            lambda z, allowance, limit: _cusum(z, 0, limit),
        ),
        Mistake(
            "sum recorded after the restart",
            "At an alarm, record the value that passed the limit, and restart afterwards.",
            lambda z, allowance, limit: (
                (sums := _cusum(z, allowance, limit)[0]) * (sums <= limit),
                _cusum(z, allowance, limit)[1],
            ),
        ),
        Mistake(
            "alarm at a tie",
            "A sum that only equals the limit does not exceed it.",
            lambda z, allowance, limit: _cusum(z, allowance, limit - 1e-9),
        ),
    ),
)


def _degrees_with(
    x: _Array,
    d: _Array,
    truth: _Array,
    noise_var: float,
    score: Callable[[_Array], float] = lambda ratios: 10 * np.log10(ratios.mean()),
    shift: int = 0,
    relative: bool = True,
    whole: bool = False,
) -> list[float]:
    """The three scores, with one choice open to replacement. The defaults are right."""
    half, scores = 0 if whole else len(x) // 2, []
    for degree in range(3):
        tracker = adaptive.PolynomialKalman(truth.shape[1], noise_var, degree, detector=None)
        weights = np.roll(np.asarray(tracker.run(x, d, keep_every=1).history), shift, axis=0)
        ratios = np.asarray(adaptive.misalignment(weights, truth))
        scores.append(score((ratios if relative else ratios * np.sum(truth**2, axis=1))[half:]))
    return scores


def _degrees(x: _Array, d: _Array, truth: _Array, noise_var: float) -> _Array:
    return np.array(_degrees_with(x, d, truth, noise_var))


def _degree_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n_taps, length in (("two taps on a ramp", 2, 100), ("six taps on a ramp", 6, 400)):
        yield Case(label, (*_drifting(rng, n_taps, length), 0.01))


DEGREES = Task(
    id="compare_degrees",
    points=3,
    returns=("decibels",),
    reference=_degrees,
    generate=_degree_cases,
    tolerance=SOLVED,
    allowed=(adaptive.PolynomialKalman,),
    mistakes=(
        Mistake(
            "decibels averaged",
            "Average the ratios, and take the logarithm last. A mean of decibels hides the bad "
            "moments.",
            partial(_degrees_with, score=lambda ratios: np.mean(10 * np.log10(ratios))),
        ),
        Mistake(
            "20 log of a power",
            "Your values are twice too large. The misalignment is a ratio of squared norms.",
            lambda *args: 2 * _degrees(*args),
        ),
        Mistake(
            "norms not squared",
            "You have averaged ratios of norms. Square each one first.",
            partial(_degrees_with, score=lambda ratios: 10 * np.log10(np.sqrt(ratios).mean())),
        ),
        Mistake(
            "only the final weights scored",
            "One moment is a noisy score. Average over the whole second half.",
            partial(_degrees_with, score=lambda ratios: 10 * np.log10(ratios[-1])),
        ),
        Mistake(
            "weights one sample old",
            "Row n of the history is the weights after sample n. Compare it with row n of `truth`.",
            partial(_degrees_with, shift=1),
        ),
        Mistake(
            "error not made relative",
            "Divide each squared error by the squared norm of that sample's true taps.",
            partial(_degrees_with, relative=False),
        ),
        Mistake(
            "whole record scored",
            "The large errors at the start swamp your mean. Score only the second half.",
            partial(_degrees_with, whole=True),
        ),
    ),
)

TASKS = (PARABOLA, LEAST_NOISE, BEST_LENGTH, BLOCKS, RAMP, FALSE_ALARMS, CUSUM, DEGREES)
