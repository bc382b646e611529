"""Assignment 08: the implicit step, a step that chooses itself, and least squares."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import signal

from dsplab import adaptive, signals
from dsplab.tasks.assignments._adaptive import adapt, identification, tap_vectors
from dsplab.tasks.assignments._common import CLOSED_FORM, SOLVED, signed, speech_excerpt
from dsplab.tasks.model import Case, Mistake, Task

NAME = "08-mlms-and-rls"

_Array = np.ndarray
_Pair = tuple[_Array, _Array]


def _implicit(w: float, x: float, d: float, mu: float) -> tuple[float, float]:
    # From w, the step is the one that zero weights take towards what w leaves unexplained.
    result = adaptive.MLMS(1, mu).run([x], [d - w * x])
    return w + result.weights[0], result.posterior_error[0]


def _implicit_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, x, mu in (
        ("a small step", signed(rng, 1.3, 2), rng.uniform(0.01, 0.05)),
        ("a large step", signed(rng, 1.3, 2), rng.uniform(2, 5)),
        ("a small input", signed(rng, 0.2, 0.6), rng.uniform(0.6, 0.9)),
        ("no input", 0.0, rng.uniform(0.6, 0.9)),
    ):
        w = signed(rng, 0.3, 1)
        yield Case(label, (w, x, w * x + signed(rng, 1, 2), mu))


IMPLICIT = Task(
    id="implicit_step",
    points=2,
    returns=("new_w", "new_error"),
    reference=_implicit,
    generate=_implicit_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "ordinary LMS step",
            "You have used the error of the old weight. Here the new weight stands on both sides "
            "of the equation, and you must solve for it.",
            lambda w, x, d, mu: (w + 2 * mu * (d - w * x) * x, 0),
        ),
        Mistake(
            "step of μ",
            "This is the result for a step of μ; this course uses 2μ.",
            lambda w, x, d, mu: _implicit(w, x, d, mu / 2),
        ),
        Mistake(
            "2 lost from the denominator",
            "The factor 2μ multiplies both terms of the error, so it is in the denominator too.",
            lambda w, x, d, mu: (w + 2 * mu * (d - w * x) * x / (1 + mu * x**2), 0),
        ),
        Mistake(
            "sign in the denominator",
            "Your weight blows up at one step size. Check the sign as you bring the new weight "
            "to the left.",
            lambda w, x, d, mu: ((w + 2 * mu * d * x) / (1 - 2 * mu * x**2), 0),
        ),
        Mistake(
            "old error returned",
            "The weight is right. Return the error that the new weight leaves.",
            lambda w, x, d, mu: (_implicit(w, x, d, mu)[0], d - w * x),
        ),
    ),
)


def _steps(target: float, n_taps: int, power: float) -> _Array:
    return np.array([target / (1 + target), target / (1 - target)]) / (n_taps * power)


def _steps_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, low, high in (
        ("a small", 0.02, 0.06),
        ("a middling", 0.2, 0.4),
        ("a large", 0.6, 0.9),
    ):
        args = rng.uniform(low, high), int(rng.integers(4, 64)), rng.uniform(1.5, 4)
        yield Case(f"{label} misadjustment", args)


STEPS = Task(
    id="steps_for_misadjustment",
    points=1,
    returns=("mu_lms", "mu_mlms"),
    reference=_steps,
    generate=_steps_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "the two swapped",
            "For the same misadjustment MLMS may take the larger μ, because it shortens its own "
            "steps. Solve each formula for t, and watch the signs.",
            lambda *args: _steps(*args)[::-1],
        ),
        Mistake(
            "small-step rule used",
            "Misadjustment ≈ t holds only for a small t. Invert the full formulas.",
            lambda target, n_taps, power: np.full(2, target / (n_taps * power)),
        ),
        Mistake(
            "number of taps left out",
            "The trace of R is the input's power times the number of taps.",
            lambda target, n_taps, power: _steps(target, 1, power),
        ),
        Mistake(
            "factor of 2 in t",
            "t is μ times the trace of R, with no 2, although the update has 2μ.",
            lambda *args: _steps(*args) / 2,
        ),
    ),
)


def _mlms(x: _Array, d: _Array, n_taps: int, mu: float) -> tuple[_Array, _Array, _Array]:
    result = adaptive.MLMS(n_taps, mu).run(x, d)
    return result.error, result.posterior_error, result.weights


def _mlms_with(divisor: Callable[[_Array, float], float]) -> Callable[..., tuple[_Array, ...]]:
    """LMS whose step is divided by ``divisor(tap vector, mu)``. Its errors are wrong already."""
    return lambda x, d, n_taps, mu: (
        *[adapt(x, d, n_taps, lambda u, e: 2 * mu * e * u / divisor(u, mu))[0]] * 2,
        np.zeros(n_taps),
    )


def _mlms_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, x, d, n_taps in identification(rng, with_complex=False):
        yield Case(label, (x, d, n_taps, rng.uniform(0.1, 0.3) / n_taps))
    yield Case("a huge step", (x[:12], d[:12], 3, rng.uniform(20, 50)))


MLMS = Task(
    id="mlms",
    points=2,
    returns=("prior", "posterior", "weights"),
    reference=_mlms,
    generate=_mlms_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "ordinary LMS",
            "This is LMS. Solving for the new weights shortens the step by a factor that depends "
            "on the tap vector.",
            _mlms_with(lambda u, mu: 1),
        ),
        Mistake(
            "step of μ",
            "These are the results for a step of μ; this course uses 2μ.",
            lambda x, d, n_taps, mu: _mlms(x, d, n_taps, mu / 2),
        ),
        Mistake(
            "2 lost from the denominator",
            "The 2μ of the update appears in the denominator too.",
            _mlms_with(lambda u, mu: 1 + mu * u @ u),
        ),
        Mistake(
            "each tap divided by its own square",
            "One tap is right. With more, the denominator is one number for all of them, made "
            "from the energy of the whole tap vector.",
            _mlms_with(lambda u, mu: 1 + 2 * mu * u * u),
        ),
        Mistake(
            "the two errors swapped",
            "`prior` is the error before the update, MLMS2's output. `posterior` is the smaller "
            "one after it.",
            lambda *args: ((out := _mlms(*args))[1], out[0], out[2]),
        ),
        Mistake(
            "tap vector in reverse order",
            "The errors are right, but your weights are reversed. The newest sample comes first.",
            lambda *args: (*_mlms(*args)[:2], _mlms(*args)[2][::-1]),
        ),
    ),
)


def _set_membership(x: _Array, d: _Array, n_taps: int, bound: float) -> _Pair:
    result = adaptive.SMNLMS(n_taps, bound, eps=0.01).run(x, d)
    return result.weights, np.array(np.count_nonzero(np.abs(result.error) > bound))


def _set_membership_with(
    step: Callable[[float, float], float], eps: float = 0.01
) -> Callable[..., _Pair]:
    """NLMS whose step is ``step(error, bound)``. Its weights are wrong already."""
    return lambda x, d, n_taps, bound: (
        adapt(x, d, n_taps, lambda u, e: step(e.real, bound) * e * u / (eps + u @ u))[1],
        np.zeros(()),
    )


def _set_membership_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, x, d, n_taps in identification(rng, with_complex=False):
        yield Case(label, (x, d, n_taps, rng.uniform(0.3, 0.5)))
    yield Case("a first error that equals the bound", (x, d, 4, abs(d[0])))
    yield Case("a bound that no error reaches", (x, d, 4, 1 + np.abs(d).max()))


SET_MEMBERSHIP = Task(
    id="sm_nlms",
    points=2,
    returns=("weights", "updates"),
    reference=_set_membership,
    generate=_set_membership_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "small errors pushed out to the bound",
            "When the error is already within the bound, your step is negative. Do nothing then.",
            _set_membership_with(lambda e, bound: 1 - bound / abs(e)),
        ),
        Mistake(
            "negative errors ignored",
            "Compare the error's magnitude with the bound.",
            _set_membership_with(lambda e, bound: 1 - bound / e if e > bound else 0),
        ),
        Mistake(
            "full step",
            "A step of 1 removes the whole error, noise included. Go only as far as the bound.",
            _set_membership_with(lambda e, bound: abs(e) > bound),
        ),
        Mistake(
            "every sample counted",
            "The weights are right. Count only the samples at which they move.",
            lambda x, *rest: (_set_membership(x, *rest)[0], len(x)),
        ),
        Mistake(
            "step without the magnitude",
            "For a negative error your step is above 1. Divide the bound by the error's magnitude.",
            _set_membership_with(lambda e, bound: (1 - bound / e) * (abs(e) > bound)),
        ),
        Mistake(
            "a tie counted",
            "The weights are right. An error that only equals the bound causes no update.",
            lambda x, d, n, bound: (
                _set_membership(x, d, n, bound)[0],
                _set_membership(x, d, n, bound - 1e-12)[1],
            ),
        ),
        Mistake(
            "regulariser left out",
            "The step is right. Neglect the 0.01 only to find the step: the update still has it.",
            _set_membership_with(lambda e, bound: max(0, 1 - bound / abs(e)), eps=0),
        ),
    ),
)


def _rls(x: _Array, d: _Array, n_taps: int, forgetting: float, delta: float) -> _Pair:
    result = adaptive.RLS(n_taps, forgetting=forgetting, delta=delta).run(x, d)
    return result.error, result.weights


def _batch(x: _Array, d: _Array, n_taps: int, forgetting: float, delta: float) -> _Array:
    return _rls(x, d, n_taps, forgetting, delta)[1]


def _batch_with(
    weight: Callable[[float, _Array], _Array],
    pattern: Callable[..., _Array] = lambda shape: np.eye(*shape),
) -> Callable[..., _Array]:
    """Least squares in which a sample has the weight ``weight(forgetting, age)``."""

    def solve(x: _Array, d: _Array, n_taps: int, forgetting: float, delta: float) -> _Array:
        rows = tap_vectors(x, n_taps)
        weighted = rows.T * weight(forgetting, np.arange(len(x))[::-1])
        penalty = delta * forgetting ** len(x) * pattern((n_taps, n_taps))
        return np.linalg.solve(weighted @ rows + penalty, weighted @ d)

    return solve


def _least_squares_cases(rng: np.random.Generator, with_complex: bool) -> Iterator[Case]:
    for label, x, d, n_taps in identification(rng, with_complex=with_complex):
        yield Case(label, (x, d, n_taps, rng.uniform(0.94, 0.97), rng.uniform(0.2, 0.6)))
    x, d = rng.standard_normal((2, 4))
    yield Case("fewer samples than taps, no forgetting", (x, d, 6, 1.0, rng.uniform(0.2, 0.6)))


BATCH = Task(
    id="least_squares",
    points=2,
    returns=("weights",),
    reference=_batch,
    generate=partial(_least_squares_cases, with_complex=False),
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "the newest samples forgotten",
            "The last sample has the weight 1, and the first the smallest.",
            _batch_with(lambda forgetting, age: forgetting ** age[::-1]),
        ),
        Mistake(
            "weights squared",
            "If you scale the rows and then square them, scale by the square root of the weight.",
            _batch_with(lambda forgetting, age: forgetting ** (2 * age)),
        ),
        Mistake(
            "an exponent off by one",
            "The last sample's exponent is 0, and the penalty's is L. One of yours is off by one.",
            _batch_with(lambda forgetting, age: forgetting ** (age + 1)),
        ),
        Mistake(
            "penalty not forgotten",
            "The penalty is older than any sample, and fades like them.",
            lambda x, d, n, forgetting, delta: _batch_with(np.power)(
                x, d, n, forgetting, delta / forgetting ** len(x)
            ),
        ),
        Mistake(
            "penalty added to every entry",
            "The penalty goes on the diagonal only: multiply it by np.eye.",
            _batch_with(np.power, np.ones),
        ),
    ),
)


def _rls_with(
    x: _Array,
    d: _Array,
    n_taps: int,
    forgetting: float,
    delta: float,
    offset: float | None = None,
    grows: bool = True,
    conjugate: Callable[[_Array], _Array] = np.conj,
    product: Callable[[_Array, _Array], _Array] = np.outer,
) -> _Pair:
    """The recursion with one of its lines open to replacement."""
    P = np.eye(n_taps) / delta

    def change(u: _Array, e: complex) -> _Array:
        nonlocal P
        gain = P @ conjugate(u) / ((offset or forgetting) + u @ P @ conjugate(u))
        P = (P - product(gain, u @ P)) / (forgetting if grows else 1)
        return gain * e

    return adapt(x, d, n_taps, change)


RLS = Task(
    id="rls",
    points=3,
    returns=("error", "weights"),
    reference=_rls,
    generate=partial(_least_squares_cases, with_complex=True),
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "P starts at delta",
            "P is the inverse of the correlation matrix, so it starts at the identity divided "
            "by delta.",
            lambda x, d, n, forgetting, delta: _rls(x, d, n, forgetting, 1 / delta),
        ),
        Mistake(
            "P never grows",
            "With no forgetting this is right. Otherwise divide the new P by λ.",
            partial(_rls_with, grows=False),
        ),
        Mistake(
            "1 in the gain's denominator",
            "With no forgetting this is right. Otherwise the denominator starts with the "
            "forgetting factor.",
            partial(_rls_with, offset=1),
        ),
        Mistake(
            "inner product in the update of P",
            "One tap is right. For one-dimensional arrays, k @ v is a number. The update needs "
            "np.outer.",
            partial(_rls_with, product=np.dot),
        ),
        Mistake(
            "no conjugate",
            "Real signals are right. For complex ones, P multiplies the conjugate of the tap "
            "vector, in the gain and in its denominator.",
            partial(_rls_with, conjugate=np.asarray),
        ),
        Mistake(
            "error taken after the update",
            "Return each error as it was before the weights moved.",
            lambda x, d, n, forgetting, delta: (
                adaptive.RLS(n, forgetting=forgetting, delta=delta).run(x, d).posterior_error,
                0,
            ),
        ),
        Mistake(
            "entries multiplied in the update of P",
            "One tap is right. k * v multiplies entry by entry. The update needs np.outer.",
            partial(_rls_with, product=np.multiply),
        ),
        Mistake(
            "row of the update not conjugated",
            "Real signals are right. The update's row is xᵀP, which is the conjugate of the "
            "column P·x*.",
            partial(_rls_with, product=lambda gain, row: np.outer(gain, row.conj())),
        ),
    ),
)


def _echo_loss_with(
    far: _Array,
    microphone: _Array,
    n_taps: int,
    memory: float,
    block: int,
    size: Callable[..., _Array] = lambda blocks: 10 * np.log10(np.sum(blocks**2, axis=1)),
    left: Callable[[adaptive.RunResult], _Array] = lambda result: result.error,
) -> _Array:
    """The echo loss of each block, with one choice open to replacement. The defaults are right."""
    result = adaptive.RLS(n_taps, forgetting=1 - 1 / memory, delta=0.01).run(far, microphone)
    return size(microphone.reshape(-1, block)) - size(left(result).reshape(-1, block))


def _echo_loss(far: _Array, microphone: _Array, n_taps: int, memory: float, block: int) -> _Array:
    return _echo_loss_with(far, microphone, n_taps, memory, block)


def _restarted(far: _Array, microphone: _Array, n_taps: int, memory: float, block: int) -> _Array:
    pairs = zip(far.reshape(-1, block), microphone.reshape(-1, block), strict=True)
    return np.concatenate([_echo_loss(*pair, n_taps, memory, block) for pair in pairs])


def _echo_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n_taps, block in (("a short echo", 4, 400), ("a longer echo", 16, 200)):
        # A little white noise keeps RLS well conditioned, so that any correct form of it agrees.
        far = speech_excerpt(rng, 1200) + rng.normal(0, 0.1, 1200)
        echo = signal.lfilter(signals.echo_path(n_taps, 6, rng=rng), 1, far)
        microphone = echo + rng.normal(0, 0.03, 1200)
        yield Case(f"{label} of speech", (far, microphone, n_taps, rng.uniform(200, 600), block))


ECHO_LOSS = Task(
    id="echo_loss",
    points=3,
    returns=("loss",),
    reference=_echo_loss,
    generate=_echo_cases,
    tolerance=SOLVED,
    allowed=(adaptive.RLS, adaptive.AdaptiveFilter),
    mistakes=(
        Mistake(
            "20 log of a power",
            "Your losses are twice too large. A ratio of energies takes 10 log₁₀.",
            lambda *args: 2 * _echo_loss(*args),
        ),
        Mistake(
            "10 log of an amplitude",
            "Your losses are half what they should be. A norm or an rms value is the square root "
            "of what you need.",
            lambda *args: _echo_loss(*args) / 2,
        ),
        Mistake(
            "ratio upside down",
            "A good canceller has a large positive loss: the microphone's energy is on top.",
            lambda *args: -_echo_loss(*args),
        ),
        Mistake(
            "natural logarithm",
            "np.log is the natural logarithm. Decibels use np.log10.",
            lambda *args: np.log(10) * _echo_loss(*args),
        ),
        Mistake(
            "error taken after the update",
            "The a-posteriori error has been fitted to the very sample that it is scored on, and "
            "flatters the filter. Use `.error`.",
            partial(_echo_loss_with, left=lambda result: result.posterior_error),
        ),
        Mistake(
            "a new filter for each block",
            "The first block is right. One filter runs through the whole call; the blocks are "
            "only for scoring.",
            _restarted,
        ),
        Mistake(
            "far talker's energy on top",
            "Compare what is sent back with what the microphone heard, not with the loudspeaker's "
            "signal.",
            lambda far, heard, *rest: (
                _echo_loss(far, heard, *rest)
                + 10
                * np.log10(
                    np.divide(*np.sum(np.reshape([far, heard], (2, -1, rest[2])) ** 2, axis=2))
                )
            ),
        ),
    ),
)

TASKS = (IMPLICIT, STEPS, MLMS, SET_MEMBERSHIP, BATCH, RLS, ECHO_LOSS)
