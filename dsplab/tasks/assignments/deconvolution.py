"""Assignment 12: undoing a channel, with one signal and then with several."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import signal

from dsplab import deconv, signals, wiener
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    SOLVED,
    random_covariance,
    signed,
    speech_excerpt,
)
from dsplab.tasks.assignments._polynomials import monic, transposed
from dsplab.tasks.model import Case, Mistake, Task

NAME = "12-deconvolution"

_Array = np.ndarray


def _inverse_noise(gain: float, c: float, noise_var: float) -> float:
    return wiener.Spectrum.arma([1 / gain], [1, c], noise_var).power


def _inverse_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, c in (
        ("a mild echo", rng.uniform(0.3, 0.6)),
        ("an inverted echo", -rng.uniform(0.3, 0.6)),
        ("an echo nearly as strong as the sound", rng.uniform(0.95, 0.99)),
    ):
        yield Case(label, (rng.uniform(0.2, 0.7), c, rng.uniform(1.5, 3)))


INVERSE_NOISE = Task(
    id="inverse_noise",
    points=1,
    returns=("mse",),
    reference=_inverse_noise,
    generate=_inverse_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "noise sent through the channel",
            "The noise is added after the channel, so it passes only through the inverse.",
            lambda gain, c, noise_var: noise_var * gain**2 * (1 + c**2),
        ),
        Mistake(
            "power gain inverted",
            "The mean of a reciprocal is not the reciprocal of the mean. Find the inverse's "
            "impulse response, and add its squares.",
            lambda gain, c, noise_var: noise_var / (gain**2 * (1 + c**2)),
        ),
        Mistake(
            "gain not squared",
            "Dividing a signal by the gain divides its power by the gain squared.",
            lambda gain, c, noise_var: _inverse_noise(np.sqrt(gain), c, noise_var),
        ),
        Mistake(
            "the echo's gain, not its inverse's",
            "The inverse of 1 + c·z⁻¹ has an endless impulse response. Add the squares of all its "
            "terms.",
            lambda gain, c, noise_var: noise_var / gain**2 * (1 + c**2),
        ),
    ),
)


def _restore_with(
    y: _Array,
    blur: _Array,
    a: _Array,
    q: float,
    noise_var: float,
    gain: Callable[..., _Array] = lambda B, S, V: B.conj() * S / (np.abs(B) ** 2 * S + V),
) -> _Array:
    """Filter by ``gain(channel, S_ss, noise_var)``. The default is right."""
    omega = 2 * np.pi * np.fft.fftfreq(len(y))
    density = wiener.Spectrum.arma([1], a, q).density(omega)
    return np.fft.ifft(gain(np.fft.fft(blur, len(y)), density, noise_var) * np.fft.fft(y)).real


def _restore(y: _Array, blur: _Array, a: _Array, q: float, noise_var: float) -> _Array:
    return _restore_with(y, blur, a, q, noise_var)


def _restore_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, blur, n in (
        ("speech with an echo", np.array([1, 0, 0, signed(rng, 0.5, 0.9)]), 1000),
        ("muffled speech, of odd length", np.array([1, 2, 2, 1]) * rng.uniform(0.1, 0.2), 1501),
    ):
        clean, noise_var = speech_excerpt(rng, n), rng.uniform(0.01, 0.05)
        model = wiener.levinson(wiener.autocorrelation(clean, 5))
        y = signal.lfilter(blur, 1, clean) + signals.white(n, noise_var, rng=rng)
        yield Case(label, (y, blur, model.a, model.errors[-1], noise_var))


RESTORE = Task(
    id="wiener_deconvolve",
    points=3,
    returns=("estimate",),
    reference=_restore,
    generate=_restore_cases,
    tolerance=SOLVED,
    allowed=(wiener.Spectrum,),
    mistakes=(
        Mistake(
            "plain inverse",
            "This is 1/B, which amplifies the noise wherever the channel is weak. Use the two "
            "spectra.",
            partial(_restore_with, gain=lambda B, S, V: 1 / B),
        ),
        Mistake(
            "channel not conjugated",
            "Your filter doubles the channel's delay. The cross-spectrum has the conjugate of B.",
            partial(_restore_with, gain=lambda B, S, V: B * S / (np.abs(B) ** 2 * S + V)),
        ),
        Mistake(
            "noise removed, blur kept",
            "This estimates the blurred signal. The cross-spectrum with s holds B only once.",
            partial(_restore_with, gain=lambda B, S, V: 1 / (1 + V / (np.abs(B) ** 2 * S))),
        ),
        Mistake(
            "channel squared without its magnitude",
            "The observation's spectrum is real. It holds |B|², not B².",
            partial(_restore_with, gain=lambda B, S, V: B.conj() * S / (B**2 * S + V)),
        ),
        Mistake(
            "signal taken as white",
            "The signal's spectrum tells the filter where it is safe to invert. Use `a` as well "
            "as q.",
            lambda y, blur, a, q, noise_var: _restore(y, blur, np.ones(1), q, noise_var),
        ),
        Mistake(
            "model's gain not squared",
            "The signal's spectrum is q times the squared magnitude of 1/a(z).",
            lambda y, blur, a, q, noise_var: _restore_with(
                y,
                blur,
                a,
                q,
                noise_var,
                lambda B, S, V: B.conj() / (np.abs(B) ** 2 + V / np.sqrt(q * S)),
            ),
        ),
        Mistake(
            "odd length lost",
            "An even length is right. np.fft.irfft assumes one unless you give it the length.",
            lambda *args: np.fft.irfft(np.fft.rfft(_restore(*args))),
        ),
    ),
)


def _product(X: _Array, Y: _Array) -> _Array:
    return deconv.multiply(X, Y)


def _product_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, left, right in (
        ("two constants", (1, 2, 2), (1, 2, 2)),
        ("first degree", (2, 2, 2), (2, 2, 2)),
        ("unequal degrees", (3, 2, 2), (2, 2, 2)),
        ("matrices that are not square", (2, 3, 2), (4, 2, 1)),
    ):
        yield Case(label, (rng.standard_normal(left), rng.standard_normal(right)))


PRODUCT = Task(
    id="polynomial_product",
    points=1,
    returns=("product",),
    reference=_product,
    generate=_product_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "factors swapped",
            "Matrices do not commute. The coefficient of X stands on the left.",
            lambda X, Y: _product(Y, X),
        ),
        Mistake(
            "entries multiplied one by one",
            "Each term is a matrix product: write @ and not *.",
            lambda X, Y: signal.fftconvolve(X, Y, axes=0),
        ),
        Mistake(
            "high powers dropped",
            "The degrees add, so the product is longer than either factor.",
            lambda X, Y: _product(X, Y)[: max(len(X), len(Y))],
        ),
        Mistake(
            "terms overwritten",
            "Several products have the same delay. Add them up, with +=.",
            lambda X, Y: np.concatenate([X[:-1] @ Y[0], X[-1] @ Y]),
        ),
    ),
)


def _uncouple(A: _Array) -> tuple[_Array, _Array]:
    return deconv.determinant(A), deconv.adjugate(A)


def _uncouple_cases(rng: np.random.Generator) -> Iterator[Case]:
    for degree in (1, 2, 4):
        yield Case(f"degree {degree}", (monic(rng, degree, 2),))


UNCOUPLE = Task(
    id="uncouple",
    points=2,
    returns=("a", "adjugate"),
    reference=_uncouple,
    examples=(Case("the paper's example", (np.array([np.eye(2), [[-1.02, 0], [1, -0.5]]]),)),),
    generate=_uncouple_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "determinant of each coefficient",
            "Each entry is a polynomial, and polynomials multiply by convolution.",
            lambda A: (np.linalg.det(A), _uncouple(A)[1]),
        ),
        Mistake(
            "cross term added",
            "A determinant subtracts the product of the corners.",
            lambda A: _uncouple(A * [[1, -1], [1, 1]]),
        ),
        Mistake(
            "cofactors not transposed",
            "The determinant is right. The adjugate swaps the diagonal's entries; the other two "
            "stay where they are.",
            lambda A: (_uncouple(A)[0], transposed(_uncouple(A)[1])),
        ),
        Mistake(
            "signs not changed",
            "The determinant is right. The entries off the diagonal change sign.",
            lambda A: (_uncouple(A)[0], _uncouple(A)[1] * [[1, -1], [-1, 1]]),
        ),
    ),
)


def _gammas(X: _Array, Q: _Array) -> _Array:
    return deconv.autocovariances(X, Q)


def _gamma_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, shape in (
        ("one channel", (3, 1, 1)),
        ("two channels", (2, 2, 2)),
        ("a higher degree", (4, 2, 2)),
        ("three channels from two noises", (3, 3, 2)),
    ):
        yield Case(label, (rng.standard_normal(shape), random_covariance(rng, shape[2])))


GAMMAS = Task(
    id="ma_autocovariances",
    points=2,
    returns=("gammas",),
    reference=_gammas,
    generate=_gamma_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "negative lags",
            "One channel is right. You have Γ(−i), which is the transpose. The later sample has "
            "the higher index, and stands on the left.",
            lambda X, Q: transposed(_gammas(X, Q)),
        ),
        Mistake(
            "noise taken as unit",
            "Each surviving term has the noise's covariance in its middle.",
            lambda X, Q: _gammas(X, np.eye(len(Q))),
        ),
        Mistake(
            "only the first term",
            "Every noise sample that the two times share contributes, so each lag is a sum.",
            lambda X, Q: X @ Q @ X[0].T,
        ),
        Mistake(
            "transpose missing",
            "One channel is right. The earlier sample is transposed, so its coefficient is too.",
            lambda X, Q: [np.sum(X[i:] @ Q @ X[: len(X) - i], axis=0) for i in range(len(X))],
        ),
    ),
)


def _whiten(ar: _Array, D: _Array, y: _Array) -> _Array:
    return deconv.solve(D, deconv.apply(ar, y))


def _whiten_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, m, degrees, count in (
        ("one channel", 1, (1, 1), 4),
        ("two channels", 2, (1, 2), 6),
        ("a longer record", 3, (3, 2), 60),
    ):
        yield Case(label, (*(monic(rng, d, m) for d in degrees), rng.standard_normal((count, m))))


WHITEN = Task(
    id="innovation_sequence",
    points=2,
    returns=("eps",),
    reference=_whiten,
    generate=_whiten_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "past innovations added",
            "They stand on the right of the model's equation, so solving for the newest "
            "subtracts them.",
            lambda ar, D, y: _whiten(ar, np.concatenate([D[:1], -D[1:]]), y),
        ),
        Mistake(
            "the two polynomials swapped",
            "This colours the signal again. `ar` acts on y, and D on the innovations.",
            lambda ar, D, y: _whiten(D, ar, y),
        ),
        Mistake(
            "matrices on the wrong side",
            "One channel is right. y[t] @ M multiplies by the transpose of M; write M @ y[t].",
            lambda ar, D, y: _whiten(transposed(ar), transposed(D), y),
        ),
        Mistake(
            "start wraps round",
            "A negative index reads from the end of the record. Samples before the start are zero.",
            lambda ar, D, y: deconv.solve(D, deconv.apply(ar, np.vstack([y, y]))[len(y) :]),
        ),
        Mistake(
            "D on the wrong side",
            "One channel is right. eps[t] @ D[i] multiplies by the transpose; write D[i] @ eps[t].",
            lambda ar, D, y: _whiten(ar, transposed(D), y),
        ),
    ),
)


def _noise_with(
    eps: _Array,
    F: _Array,
    Q_eps: _Array,
    Q_v: _Array,
    lag: int,
    weight: Callable[..., _Array] = lambda F, Q_eps, Q_v: Q_v @ F.T @ np.linalg.inv(Q_eps),
    direction: int = 1,
) -> _Array:
    """The sum of ``weight`` times the innovations from t on. The defaults are right."""
    taps = np.array([weight(F_j, Q_eps, Q_v) for F_j in F[: lag + 1]])
    return deconv.apply(taps, eps[::-direction])[::-direction]


def _noise(eps: _Array, F: _Array, Q_eps: _Array, Q_v: _Array, lag: int) -> _Array:
    return _noise_with(eps, F, Q_eps, Q_v, lag)


def _noise_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, m, lag, count in (
        ("one channel", 1, 1, 4),
        ("two channels, no waiting", 2, 0, 3),
        ("two channels", 2, 2, 6),
        ("a longer lag", 3, 4, 30),
    ):
        covariances = random_covariance(rng, m) + np.eye(m), random_covariance(rng, m)
        yield Case(label, (rng.standard_normal((count, m)), monic(rng, 6, m), *covariances, lag))


NOISE = Task(
    id="estimate_noise",
    points=3,
    returns=("v_hat",),
    reference=_noise,
    generate=_noise_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "past innovations used",
            "The noise at t is uncorrelated with earlier innovations. It shows up in those from "
            "t on.",
            partial(_noise_with, direction=-1),
        ),
        Mistake(
            "F not transposed",
            "One channel is right. The innovation holds F·v, so its covariance with v has Fᵀ on "
            "the right.",
            partial(_noise_with, weight=lambda F, Q_eps, Q_v: Q_v @ F @ np.linalg.inv(Q_eps)),
        ),
        Mistake(
            "not divided by the innovations' covariance",
            "A projection is the cross-covariance times the inverse of the innovation's own.",
            partial(_noise_with, weight=lambda F, Q_eps, Q_v: Q_v @ F.T),
        ),
        Mistake(
            "inverse on the wrong side",
            "One channel is right. The inverse of Q_ε acts on the innovation, so it stands last.",
            partial(_noise_with, weight=lambda F, Q_eps, Q_v: np.linalg.solve(Q_eps, Q_v @ F.T)),
        ),
        Mistake(
            "one innovation too few",
            "A lag of ℓ uses ℓ + 1 innovations: the one at t, and ℓ after it.",
            lambda eps, F, *rest: _noise(
                eps, F * (np.arange(len(F)) < rest[2])[:, None, None], *rest
            ),
        ),
        Mistake(
            "entries inverted one by one",
            "One channel is right. 1 / Q_eps is not the matrix's inverse.",
            partial(_noise_with, weight=lambda F, Q_eps, Q_v: Q_v @ F.T @ (1 / Q_eps)),
        ),
    ),
)


def _errors(A_1: _Array, C_1: _Array, echo: float, noise_var: float, sign: int = -1) -> _Array:
    """The error covariances at lags 0 to 12."""
    eye = np.eye(2)
    model = deconv.Model(
        np.array([eye, sign * A_1]), np.array([0 * eye, C_1]), [1], [0, 1, echo], [1], 1, noise_var
    )
    return np.array([deconv.error_covariance(model, lag) for lag in range(13)])


def _wait_with(
    transition: _Array,
    mixing: _Array,
    echo: float,
    noise_var: float,
    margin: float,
    sign: int = -1,
    size: Callable[[_Array], _Array] = lambda covs: np.trace(covs, axis1=1, axis2=2),
) -> tuple[int, float]:
    """The search, with one choice open to replacement. The defaults are right."""
    sizes = size(_errors(transition, mixing, echo, noise_var, sign))
    lag = int(np.argmax(sizes <= (1 + margin) * sizes[-1]))
    return lag, sizes[lag]


def _wait(
    transition: _Array, mixing: _Array, echo: float, noise_var: float, margin: float
) -> tuple[int, float]:
    return _wait_with(transition, mixing, echo, noise_var, margin)


def _wait_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, echo, margin in (
        ("a weak echo", 0.5, 0.05),
        ("an echo louder than the sound", 1.6, 0.01),
    ):
        transition = np.array([[rng.uniform(0.7, 0.9), 0], [-rng.uniform(0.5, 1), 0.4]])
        mixing = np.array([[1, rng.uniform(0.5, 0.9)], [0.1, 0.5]])
        yield Case(label, (transition, mixing, echo, rng.uniform(0.1, 0.4), margin))


WAIT = Task(
    id="worth_waiting",
    points=3,
    returns=("lag", "mse"),
    reference=_wait,
    generate=_wait_cases,
    tolerance=SOLVED,
    allowed=(deconv.Model, deconv.error_covariance),
    mistakes=(
        Mistake(
            "sign of the transition",
            "The polynomial A stands on the left of the model's equation, so its second "
            "coefficient is minus the transition matrix. The paper has this misprint too.",
            partial(_wait_with, sign=1),
        ),
        Mistake(
            "every entry added",
            "The total error is the sum of the variances, on the diagonal: the trace.",
            partial(_wait_with, size=partial(np.sum, axis=(1, 2))),
        ),
        Mistake(
            "error of the longest lag",
            "The lag is right. Return the error at that lag.",
            lambda *args: (_wait(*args)[0], np.trace(_errors(*args[:4])[-1])),
        ),
        Mistake(
            "margin added",
            "The margin is relative: it multiplies the error at lag 12.",
            lambda *args: _wait(*[*args[:4], args[4] / np.trace(_errors(*args[:4])[-1])]),
        ),
    ),
)

TASKS = (INVERSE_NOISE, RESTORE, PRODUCT, UNCOUPLE, GAMMAS, WHITEN, NOISE, WAIT)
