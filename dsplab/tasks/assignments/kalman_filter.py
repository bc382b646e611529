"""Assignment 04: the Kalman filter, from one reading by hand to tracking and speech."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import linalg

from dsplab import kalman, signals, wiener
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    SOLVED,
    complex_normal,
    random_covariance,
    random_system,
    signed,
    speech_excerpt,
)
from dsplab.tasks.model import Case, Mistake, Task

NAME = "04-kalman"

_Matrix = np.ndarray
_FILTER_TOOLS = (kalman.Model, kalman.filter, kalman.FilterResult)


def _temperature(estimate: float, variance: float, reading: float, q: float, r: float) -> _Matrix:
    result = kalman.filter(kalman.Model(1, 1, q, r), [reading], estimate, variance)
    return np.array([np.asarray(part).item() for part in (result.gain, result.mean, result.cov)])


def _temperature_with(index: int, value: Callable[..., float]) -> Callable[..., _Matrix]:
    """The right result, with one entry replaced by ``value(gain, *arguments)``."""

    def update(*args: float) -> _Matrix:
        result = _temperature(*args)
        result[index] = value(result[0], *args)
        return result

    return update


def _temperature_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, variance, q, r in (
        ("a poor thermometer", rng.uniform(0.01, 0.1), rng.uniform(0.01, 0.1), rng.uniform(2, 4)),
        ("a poor first guess", rng.uniform(4, 9), rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.5)),
        ("a constant temperature", rng.uniform(0.1, 0.5), 0.0, rng.uniform(0.6, 0.9)),
        ("a perfect thermometer", rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.5), 0.0),
    ):
        estimate = rng.uniform(15, 30)
        yield Case(label, (estimate, variance, estimate + signed(rng, 0.5, 2), q, r))


TEMPERATURE = Task(
    id="temperature_step",
    points=2,
    returns=("gain", "estimate", "variance"),
    reference=_temperature,
    examples=(Case("example 3-5", (24.9, 0.01, 25.5, 0.01, 0.25)),),
    generate=_temperature_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "prediction skipped",
            "The temperature may have drifted since the last estimate, so the variance grows by "
            "q before the reading is used.",
            lambda x, p, y, q, r: _temperature(x, p, y, 0, r),
        ),
        Mistake(
            "weights swapped",
            "Your gain rises as the thermometer gets worse. The reading's weight comes from the "
            "variance of the prediction.",
            _temperature_with(0, lambda gain, *_: 1 - gain),
        ),
        Mistake(
            "variances squared",
            "`variance`, q and r are variances already. Do not square them.",
            lambda x, p, y, q, r: _temperature(x, p**2, y, q**2, r**2),
        ),
        Mistake(
            "reading used in place of the innovation",
            "The gain is right. It multiplies the surprise, the reading minus the prediction.",
            _temperature_with(1, lambda gain, x, p, y, q, r: x + gain * y),
        ),
        Mistake(
            "sign of the innovation",
            "The gain is right, but your estimate moves away from the reading.",
            _temperature_with(1, lambda gain, x, p, y, q, r: x + gain * (x - y)),
        ),
        Mistake(
            "old variance shrunk",
            "The estimate is right. The update shrinks the predicted variance, which includes q.",
            _temperature_with(2, lambda gain, x, p, y, q, r: (1 - gain) * p),
        ),
        Mistake(
            "predicted variance returned",
            "The estimate is right. A reading always lowers the variance: return it as it is "
            "after the update.",
            _temperature_with(2, lambda gain, x, p, y, q, r: p + q),
        ),
    ),
)


def _gains(a: float, c: float, q: float, r: float, p0: float, n_steps: int) -> _Matrix:
    result = kalman.filter(kalman.Model(a, c, q, r), np.zeros(n_steps), 0, p0)
    return np.array([result.gain, result.cov]).reshape(2, n_steps)


def _gains_with(
    a: float,
    c: float,
    q: float,
    r: float,
    p0: float,
    n_steps: int,
    predict: Callable[..., float] = lambda p, a, q: a**2 * p + q,
    weigh: Callable[..., float] = lambda p, c, r: p * c / (c**2 * p + r),
    shrink: Callable[..., float] = lambda p, c, gain: (1 - gain * c) * p,
) -> _Matrix:
    """The scalar recursion with one of its lines open to replacement."""
    steps = [(0.0, p0)]
    for _ in range(n_steps):
        p = predict(steps[-1][1], a, q)
        steps.append((gain := weigh(p, c, r), shrink(p, c, gain)))
    return np.transpose(steps[1:])


def _gains_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, a, c, p0, n_steps in (
        ("a single step", rng.uniform(0.5, 0.9), 1.0, rng.uniform(2, 5), 1),
        ("a sensor with a gain", rng.uniform(0.5, 0.9), rng.uniform(1.5, 3), rng.uniform(2, 5), 4),
        ("an unstable state", rng.uniform(1.1, 1.3), -rng.uniform(0.3, 0.7), rng.uniform(2, 5), 6),
        ("a known start", rng.uniform(0.5, 0.9), rng.uniform(1.5, 3), 0.0, 5),
    ):
        yield Case(label, (a, c, rng.uniform(0.2, 0.7), rng.uniform(1.3, 3), p0, n_steps))


GAINS = Task(
    id="scalar_gains",
    points=2,
    returns=("gains", "variances"),
    reference=_gains,
    examples=(Case("example 3-3", (0.8, 1.0, 0.36, 1.0, 1.0, 7)),),
    generate=_gains_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "a not squared",
            "Multiplying the state by a multiplies the variance of its error by a².",
            partial(_gains_with, predict=lambda p, a, q: a * p + q),
        ),
        Mistake(
            "process noise left out",
            "Your gain dies away, as if the state never changed at random. Add q when you predict.",
            partial(_gains_with, predict=lambda p, a, q: a**2 * p),
        ),
        Mistake(
            "update before prediction",
            "`p0` belongs to the estimate one step before the first reading, so each step "
            "begins with a prediction.",
            lambda a, c, q, r, p0, n: _gains_with(a, c, q, r, (p0 - q) / a**2, n),
        ),
        Mistake(
            "c left out of the gain",
            "With c = 1 this is right. Otherwise the reading is c times the state, so c appears "
            "above the line and c² below it.",
            partial(_gains_with, weigh=lambda p, c, r: p / (p + r)),
        ),
        Mistake(
            "c left out of the update",
            "With c = 1 this is right. Otherwise the variance shrinks by 1 − K·c.",
            partial(_gains_with, shrink=lambda p, c, gain: (1 - gain) * p),
        ),
        Mistake(
            "predicted variances returned",
            "The gains are right. Return each variance as it is after the reading.",
            lambda a, c, *rest: (
                (right := _gains(a, c, *rest))[0],
                right[1] / (1 - c * right[0]),
            ),
        ),
        Mistake(
            "c left out above the line",
            "With c = 1 this is right. The covariance of the state's error with the innovation is "
            "c·P⁻.",
            partial(_gains_with, weigh=lambda p, c, r: p / (c**2 * p + r)),
        ),
    ),
)


def _steady(a: float, q: float, r: float) -> tuple[float, float]:
    gain = kalman.steady_state(kalman.Model(a, 1, q, r)).gain.item()
    return gain, a * (1 - gain)


def _steady_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, a in (
        ("a stable state", rng.uniform(0.4, 0.9)),
        ("a negative a", -rng.uniform(0.4, 0.9)),
        ("a random walk", 1.0),
        ("an unstable state", rng.uniform(1.1, 1.5)),
    ):
        yield Case(label, (a, rng.uniform(0.1, 0.7), rng.uniform(1.3, 3)))


STEADY = Task(
    id="steady_filter",
    points=2,
    returns=("gain", "pole"),
    reference=_steady,
    examples=(Case("example 3-3", (0.8, 0.36, 1.0)), Case("example 3-5", (1.0, 0.01, 0.25))),
    generate=_steady_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "negative root",
            "The quadratic has two roots, and only one of them can be a variance.",
            # The product of the two gains is -q / (a² r).
            lambda a, q, r: (-q / (a**2 * r * _steady(a, q, r)[0]), 0),
        ),
        Mistake(
            "gain made from the updated variance",
            "In K = P⁻/(P⁻ + r) the variance is the predicted one. You have used the one after "
            "the update.",
            lambda *args: ((gain := _steady(*args)[0]) / (1 + gain), 0),
        ),
        Mistake(
            "variance given as the gain",
            "In example 3-3 the variance equals the gain only because r = 1.",
            lambda a, q, r: (r * _steady(a, q, r)[0], _steady(a, q, r)[1]),
        ),
        Mistake(
            "the model's pole",
            "The gain is right. The innovation holds the old estimate too: collect both of its "
            "terms.",
            lambda a, q, r: (_steady(a, q, r)[0], a),
        ),
        Mistake(
            "a left out of the pole",
            "The gain is right. The old estimate is multiplied by a before it is compared with "
            "the reading.",
            lambda *args: ((gain := _steady(*args)[0]), 1 - gain),
        ),
        Mistake(
            "innovation without the prediction",
            "The gain is right. The reading is compared with the prediction, which is a times the "
            "old estimate.",
            lambda a, q, r: ((gain := _steady(a, q, r)[0]), a - gain),
        ),
    ),
)


def _tracking_model(dt: float, accel_var: float, noise_var: float) -> tuple[_Matrix, ...]:
    model = kalman.constant_velocity(dt, accel_var, noise_var, dimensions=2)
    return model.A, model.C, model.Q, model.R


def _model_with_noise(block: Callable[[float], _Matrix]) -> Callable[..., tuple[_Matrix, ...]]:
    """The right model, but with ``accel_var * block(dt)`` as each axis's Q."""

    def model(dt: float, accel_var: float, noise_var: float) -> tuple[_Matrix, ...]:
        A, C, _, R = _tracking_model(dt, accel_var, noise_var)
        return A, C, accel_var * np.kron(np.eye(2), block(dt)), R

    return model


def _with_one_acceleration(dt: float, accel_var: float, noise_var: float) -> tuple[_Matrix, ...]:
    A, C, Q, R = _tracking_model(dt, accel_var, noise_var)
    return A, C, np.tile(Q[:2, :2], (2, 2)), R


def _tracking_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("a short step", (rng.uniform(0.1, 0.6), rng.uniform(2, 4), rng.uniform(0.2, 0.7)))
    yield Case("a long step", (rng.uniform(2.5, 4), rng.uniform(0.2, 0.7), rng.uniform(2, 9)))
    yield Case("a very short step", (rng.uniform(0.03, 0.06), *rng.uniform(2, 4, 2)))


_POSITIONS_FIRST = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])

TRACKING_MODEL = Task(
    id="tracking_model",
    points=2,
    returns=("A", "C", "Q", "R"),
    reference=_tracking_model,
    generate=_tracking_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "states in another order",
            "That is a valid model, but this task orders the states as east position, east "
            "velocity, north position, north velocity.",
            lambda *args: ((m := _tracking_model(*args))[0][_POSITIONS_FIRST], *m[1:]),
        ),
        Mistake(
            "A transposed",
            "Each row of A makes one new state. It is the position that gains dt times the "
            "velocity.",
            lambda *args: ((m := _tracking_model(*args))[0].T, *m[1:]),
        ),
        Mistake(
            "Q made diagonal",
            "One acceleration moves both the position and the velocity, so their noises are "
            "correlated.",
            _model_with_noise(lambda dt: np.diag([dt**4 / 4, dt**2])),
        ),
        Mistake(
            "half missing from the distance",
            "A constant acceleration moves the target by half of dt², not by dt².",
            _model_with_noise(lambda dt: np.outer([dt**2, dt], [dt**2, dt])),
        ),
        Mistake(
            "acceleration changes within a step",
            "That Q belongs to continuous white acceleration. Here the acceleration holds one "
            "value for the whole step.",
            _model_with_noise(lambda dt: np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])),
        ),
        Mistake(
            "noise variance squared",
            "`noise_var` is already a variance.",
            lambda dt, accel_var, noise_var: _tracking_model(dt, accel_var, noise_var**2),
        ),
        Mistake(
            "inner product for Q",
            "Transposing a one-dimensional array does nothing, so g @ g.T is a single number. Use "
            "np.outer.",
            _model_with_noise(lambda dt: np.full((2, 2), dt**4 / 4 + dt**2)),
        ),
        Mistake(
            "acceleration's variance squared",
            "`accel_var` is already a variance.",
            lambda dt, accel_var, noise_var: _tracking_model(dt, accel_var**2, noise_var),
        ),
        Mistake(
            "one acceleration for both axes",
            "Each axis has its own acceleration, so the entries of Q that link east with north "
            "are zero.",
            _with_one_acceleration,
        ),
    ),
)


def _step(
    x: _Matrix, P: _Matrix, y: _Matrix, A: _Matrix, C: _Matrix, Q: _Matrix, R: _Matrix
) -> tuple[_Matrix, _Matrix]:
    result = kalman.filter(kalman.Model(A, C, Q, R), y[None], x, P)
    return result.mean[0], result.final_cov


def _step_with(
    x: _Matrix,
    P: _Matrix,
    y: _Matrix,
    A: _Matrix,
    C: _Matrix,
    Q: _Matrix,
    R: _Matrix,
    adjoint: Callable[[_Matrix], _Matrix] = lambda M: M.conj().T,
    spread: Callable[..., _Matrix] | None = None,
    invert: Callable[[_Matrix], _Matrix] = np.linalg.inv,
    compared: Callable[..., _Matrix] = lambda A, x: A @ x,
    shrink: Callable[..., _Matrix] = lambda P, KC: P - KC @ P,
    finish: Callable[[_Matrix], _Matrix] = np.asarray,
) -> tuple[_Matrix, _Matrix]:
    """One step of the recursion with one of its lines open to replacement."""
    P = (spread(A, P) if spread else A @ P @ adjoint(A)) + Q
    K = finish(P @ adjoint(C) @ invert(C @ P @ adjoint(C) + R))
    return A @ x + K @ (y - C @ compared(A, x)), shrink(P, K @ C)


def _step_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, m, is_complex in (
        ("two states, one measurement", 2, 1, False),
        ("three states, two measurements", 3, 2, False),
        ("more measurements than states", 2, 3, False),
        ("a complex model", 3, 2, True),
    ):
        draw = partial(complex_normal, rng) if is_complex else rng.standard_normal
        P = random_covariance(rng, n, is_complex=is_complex)
        yield Case(label, (draw(n), P, draw(m), *random_system(rng, n, m, is_complex=is_complex)))
    A, C, Q, R = random_system(rng, 3, 1)
    x, y = rng.standard_normal(3), rng.standard_normal(1)
    yield Case("a perfect sensor, R = 0", (x, random_covariance(rng, 3), y, A, C, Q, 0 * R))


STEP = Task(
    id="kalman_step",
    points=3,
    returns=("x", "P"),
    reference=_step,
    generate=_step_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "transpose without the conjugate",
            "Real models are right. For complex ones every transpose is a conjugate transpose: "
            "M.conj().T.",
            partial(_step_with, adjoint=np.transpose),
        ),
        Mistake(
            "transpose on the wrong side",
            "The error becomes A·e, so its covariance has A on the left and Aᴴ on the right.",
            partial(_step_with, spread=lambda A, P: A.conj().T @ P @ A),
        ),
        Mistake(
            "entries multiplied one by one",
            "In NumPy, * multiplies entry by entry. The matrix product is @.",
            partial(_step_with, spread=lambda A, P: A * P * A.conj().T),
        ),
        Mistake(
            "entries divided one by one",
            "One measurement is right. With several, the innovation covariance is a matrix: "
            "solve with it, or invert it.",
            partial(_step_with, invert=np.reciprocal),
        ),
        Mistake(
            "process noise left out",
            "The prediction's covariance includes Q.",
            lambda x, P, y, A, C, Q, R: _step_with(x, P, y, A, C, 0 * Q, R),
        ),
        Mistake(
            "innovation from the old estimate",
            "Compare the reading with the prediction, C·A·x, and not with C·x.",
            partial(_step_with, compared=lambda A, x: x),
        ),
        Mistake(
            "factors of the update swapped",
            "The mean is right. Matrices do not commute: I − KC multiplies the predicted "
            "covariance from the left.",
            partial(_step_with, shrink=lambda P, KC: P - P @ KC),
        ),
        Mistake(
            "1 in place of the identity",
            "The mean is right. 1 − K @ C subtracts from a matrix of ones; use np.eye.",
            partial(_step_with, shrink=lambda P, KC: (1 - KC) @ P),
        ),
        Mistake(
            "gain not conjugated",
            "Real models are right. Solving with S gives Kᴴ, so turn it round with .conj().T, not "
            ".T.",
            partial(_step_with, finish=np.conj),
        ),
        Mistake(
            "update multiplied entry by entry",
            "The mean is right. In the update of P, write @ and not *.",
            partial(_step_with, shrink=lambda P, KC: (np.eye(len(P)) - KC) * P),
        ),
    ),
)


def _ball_with(
    heights: _Matrix,
    dt: float,
    accel_var: float,
    noise_var: float,
    steps: int,
    gravity: float = -9.81,
    gravity_ahead: float = 1,
    share: float = 0.5,
    noise_ahead: float = 1,
) -> _Matrix:
    """The forecast's mean and variance. The defaults are right."""
    free = kalman.constant_velocity(dt, accel_var, noise_var)
    Q = np.multiply.outer(np.append(np.ones(len(heights)), np.full(steps, noise_ahead)), free.Q)
    model = kalman.Model(free.A, free.C, Q, free.R, [[share * dt**2], [dt]])
    y = np.append(heights, np.full(steps, np.nan))
    u = gravity * np.append(np.ones(len(heights)), np.full(steps, gravity_ahead))
    result = kalman.filter(model, y, [0, 0], 100, u[:, None])
    return np.array([result.mean[-1, 0], result.final_cov[0, 0]])


def _ball(heights: _Matrix, dt: float, accel_var: float, noise_var: float, steps: int) -> _Matrix:
    return _ball_with(heights, dt, accel_var, noise_var, steps)


def _ball_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, count, steps in (
        ("one step ahead", 8, 1),
        ("many steps ahead", 20, int(rng.integers(5, 15))),
        ("no forecast, just the estimate", 12, 0),
    ):
        dt, noise_var = rng.uniform(0.05, 0.15), rng.uniform(0.02, 0.2)
        t = dt * np.arange(1, count + 1)
        heights = rng.uniform(15, 25) * t - 4.9 * t**2 + signals.white(count, noise_var, rng=rng)
        yield Case(label, (heights, dt, rng.uniform(0.3, 2), noise_var, steps))


BALL = Task(
    id="forecast_ball",
    points=3,
    returns=("height", "variance"),
    reference=_ball,
    generate=_ball_cases,
    tolerance=SOLVED,
    allowed=(*_FILTER_TOOLS, kalman.constant_velocity),
    mistakes=(
        Mistake(
            "gravity left out",
            "Your ball flies in a straight line. Gravity is known, so it is a control input.",
            partial(_ball_with, gravity=0),
        ),
        Mistake(
            "gravity points up",
            "Height is measured upwards, so the acceleration is −9.81.",
            partial(_ball_with, gravity=9.81),
        ),
        Mistake(
            "gravity stops with the readings",
            "The filtering is right, but the control input acts during the forecast too.",
            partial(_ball_with, gravity_ahead=0),
        ),
        Mistake(
            "gravity acts on the velocity only",
            "During a step the ball also falls by half of the acceleration times dt².",
            partial(_ball_with, share=0),
        ),
        Mistake(
            "variance does not grow",
            "The height is right. Each step without a reading is a prediction, which makes the "
            "covariance grow.",
            lambda y, dt, q, r, steps: (_ball(y, dt, q, r, steps)[0], _ball(y, dt, q, r, 0)[1]),
        ),
        Mistake(
            "process noise stops with the readings",
            "The height is right. The air goes on pushing the ball, so every step of the forecast "
            "adds Q.",
            partial(_ball_with, noise_ahead=0),
        ),
        Mistake(
            "variance of a reading",
            "The height is right. The task asks about the true height, so R is not added.",
            lambda *args: _ball(*args) + np.array([0, args[3]]),
        ),
    ),
)


def _speech_with(
    noisy: _Matrix,
    a: _Matrix,
    q: float,
    noise_var: float,
    transition: Callable[[_Matrix], _Matrix] = linalg.companion,
    driven: slice = slice(1),
    read: Callable[[kalman.FilterResult], _Matrix] = lambda result: result.mean[:, 0],
) -> _Matrix:
    """The filter for an AR model, with one choice open to replacement. The defaults are right."""
    eye = np.eye(len(a) - 1)
    model = kalman.Model(transition(a), eye[:1], q * eye[driven].T @ eye[driven], noise_var)
    return read(kalman.filter(model, noisy, 0 * eye[0], 1))


def _speech(noisy: _Matrix, a: _Matrix, q: float, noise_var: float) -> _Matrix:
    return _speech_with(noisy, a, q, noise_var)


def _speech_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, order in (("order 1", 1), ("order 2", 2), ("a long model", rng.integers(6, 10))):
        clean, noise_var = speech_excerpt(rng, 480), rng.uniform(0.1, 0.6)
        model = wiener.levinson(wiener.autocorrelation(clean, int(order) + 1))
        noisy = clean + signals.white(480, noise_var, rng=rng)
        yield Case(f"speech, {label}", (noisy, model.a, model.errors[-1], noise_var))


SPEECH = Task(
    id="kalman_speech",
    points=3,
    returns=("estimate",),
    reference=_speech,
    generate=_speech_cases,
    tolerance=SOLVED,
    allowed=_FILTER_TOOLS,
    mistakes=(
        Mistake(
            "sign of the coefficients",
            "The coefficients stand on the left of the model's equation, so they change sign in "
            "the first row of A.",
            partial(_speech_with, transition=lambda a: linalg.companion(np.r_[1, -a[1:]])),
        ),
        Mistake(
            "A transposed",
            "Order 1 is right. The coefficients fill the first row of A, and the ones that "
            "shift the state lie below the diagonal.",
            partial(_speech_with, transition=lambda a: linalg.companion(a).T),
        ),
        Mistake(
            "noise drives every state",
            "Order 1 is right. Only the newest sample gets new noise; the others are copies. A "
            "scalar Q means q times the identity.",
            partial(_speech_with, driven=slice(None)),
        ),
        Mistake(
            "oldest state returned",
            "Order 1 is right. s(k) is the first state; the last is a delayed copy.",
            partial(_speech_with, read=lambda result: result.mean[:, -1]),
        ),
        Mistake(
            "prediction returned",
            "This estimate does not use the current sample. Take `.mean`.",
            partial(_speech_with, read=lambda result: result.predicted_mean[:, 0]),
        ),
        Mistake(
            "state shifts the wrong way",
            "Order 1 is right. Each older state copies the one before it in the list, so the ones "
            "lie below the diagonal.",
            partial(
                _speech_with, transition=lambda a: np.vstack([-a[1:], np.eye(len(a) - 1, k=1)[1:]])
            ),
        ),
    ),
)

TASKS = (TEMPERATURE, GAINS, STEADY, TRACKING_MODEL, STEP, BALL, SPEECH)
