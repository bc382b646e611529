"""Assignment 02: the FIR Wiener filter, from two taps by hand to recorded speech."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import linalg, signal

from dsplab import signals, wiener
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    SOLVED,
    complex_normal,
    delayed,
    signed,
    speech_excerpt,
    stable_polynomial,
)
from dsplab.tasks.model import Case, Mistake, Task

NAME = "02-wiener-fir"

_Design = tuple[np.ndarray, float]
_FIR_TOOLS = (wiener.fir, wiener.FIRFilter, wiener.correlation_matrix)
_CORRELATIONS = (wiener.autocorrelation, wiener.cross_correlation)


def _design(r_xx: np.ndarray, r_xs: np.ndarray, signal_power: float) -> _Design:
    result = wiener.fir(r_xx, r_xs, signal_power)
    assert result.mse is not None
    return result.taps, result.mse


def _in_white_noise(r_ss: np.ndarray, noise_var: float) -> np.ndarray:
    return r_ss + noise_var * (np.arange(len(r_ss)) == 0)


def _solve(matrix: np.ndarray, r_xs: np.ndarray, signal_power: float) -> _Design:
    """Solve a student's equations as they stand: the library would refuse most wrong ones."""
    taps = np.linalg.pinv(matrix, rtol=1e-12) @ r_xs
    return taps, signal_power - np.vdot(r_xs, taps).real


def _white_noise_mistakes(r_ss_of: Callable[[float], np.ndarray]) -> tuple[Mistake, ...]:
    """The slips of a design by hand. The task's first argument sets r_ss, its second the noise."""

    def slip(name: str, hint: str, wrong: Callable[[np.ndarray, float], _Design]) -> Mistake:
        return Mistake(name, hint, lambda value, noise_var: wrong(r_ss_of(value), noise_var))

    def right(r: np.ndarray, noise_var: float) -> _Design:
        return _design(_in_white_noise(r, noise_var), r, r[0])

    return (
        slip(
            "the same correlation on both sides",
            "Taps of (1, 0, …) just copy the input. Either r_xx stands on the right-hand side, "
            "where r_xs belongs, or the noise is missing from the matrix. The matrix describes "
            "signal plus noise; the right-hand side only the signal.",
            lambda r, noise_var: (np.eye(len(r))[0], 0.0),
        ),
        slip(
            "noise added at every lag",
            "White noise is uncorrelated from one sample to the next, so its variance goes on "
            "the diagonal only.",
            lambda r, noise_var: _solve(linalg.toeplitz(r + noise_var), r, r[0]),
        ),
        slip(
            "noise variance squared",
            "`noise_var` is already a variance. Do not square it again.",
            lambda r, noise_var: right(r, noise_var**2),
        ),
        slip(
            "equations solved one by one",
            "You have used only the diagonal. Neighbouring samples are correlated, so every "
            "equation holds every tap, and they must be solved together.",
            lambda r, noise_var: _solve((r[0] + noise_var) * np.eye(len(r)), r, r[0]),
        ),
        slip(
            "taps in reverse order",
            "The first tap multiplies the newest sample, x(n).",
            lambda r, noise_var: (right(r, noise_var)[0][::-1], right(r, noise_var)[1]),
        ),
        slip(
            "error taken from the observation's power",
            "The taps are right. The least MSE starts from the power of the wanted signal, "
            "r_ss(0), not from r_xx(0).",
            lambda r, noise_var: _design(_in_white_noise(r, noise_var), r, r[0] + noise_var),
        ),
        slip(
            "explained power given as the error",
            "The taps are right. The sum of h(m)·r_xs(m) is the power that the filter recovers; "
            "the error is the rest of the signal's power.",
            lambda r, noise_var: (right(r, noise_var)[0], r[0] - right(r, noise_var)[1]),
        ),
    )


def _two_tap(rho: float, noise_var: float) -> _Design:
    return _design(np.array([1 + noise_var, rho]), np.array([1, rho]), 1)


def _two_tap_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("weak noise", (rng.uniform(0.3, 0.9), rng.uniform(0.1, 0.6)))
    yield Case("strong noise", (rng.uniform(0.3, 0.9), rng.uniform(2, 6)))
    yield Case("a negative rho", (-rng.uniform(0.3, 0.9), rng.uniform(1.3, 2)))
    yield Case("a white signal", (0.0, rng.uniform(0.2, 0.8)))
    yield Case("no noise", (signed(rng, 0.3, 0.9), 0.0))


TWO_TAP = Task(
    id="two_tap_wiener",
    points=2,
    returns=("taps", "mse"),
    reference=_two_tap,
    examples=(Case("example 3-1", (0.6, 1.0)),),
    generate=_two_tap_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        *_white_noise_mistakes(lambda rho: np.array([1, rho])),
        Mistake(
            "error equal to the first tap",
            "The taps are right. In example 3-1 the MSE equals h(0) only because the noise "
            "variance is 1.",
            lambda rho, noise_var: (taps := _two_tap(rho, noise_var)[0], taps[0]),
        ),
        Mistake(
            "sign lost in the inverse",
            "When you invert a 2 × 2 matrix, the entries off the diagonal change sign.",
            lambda rho, noise_var: _solve(
                linalg.toeplitz([1 + noise_var, -rho]), np.array([1, rho]), 1
            ),
        ),
        Mistake(
            "second entry of r_xs left out",
            "The older sample x(n−1) is correlated with s(n) too, so r_xs(1) is not zero.",
            lambda rho, noise_var: _solve(linalg.toeplitz([1 + noise_var, rho]), np.eye(2)[0], 1),
        ),
    ),
)


def _sine_correlation(amplitude: float) -> np.ndarray:
    return amplitude**2 / 2 * np.cos(np.pi / 4 * np.arange(4))


def _sine(amplitude: float, noise_var: float) -> _Design:
    r = _sine_correlation(amplitude)
    return _design(_in_white_noise(r, noise_var), r, r[0])


def _sine_as_correlation(amplitude: float, noise_var: float) -> _Design:
    r = amplitude**2 / 2 * np.sin(np.pi / 4 * np.arange(4))
    return _solve(linalg.toeplitz(_in_white_noise(r, noise_var)), r, amplitude**2 / 2)


def _sine_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("a unit sine in weak noise", (1.0, rng.uniform(0.05, 0.4)))
    yield Case("a unit sine in strong noise", (1.0, rng.uniform(2, 6)))
    yield Case("a large sine", (rng.uniform(2.5, 4), rng.uniform(1.3, 2)))
    yield Case("a small sine", (rng.uniform(0.2, 0.7), rng.uniform(0.2, 0.8)))


SINE = Task(
    id="sine_wiener",
    points=2,
    returns=("taps", "mse"),
    reference=_sine,
    examples=(Case("problem 4, with a noise variance of 0.1", (1.0, 0.1)),),
    generate=_sine_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        *_white_noise_mistakes(_sine_correlation),
        Mistake(
            "power of a sine",
            "A sine of amplitude A does not have power A². What is the mean of sin²?",
            lambda amplitude, noise_var: _sine(np.sqrt(2) * amplitude, noise_var),
        ),
        Mistake(
            "amplitude not squared",
            "A unit sine is right. A correlation is a product of two samples, so it grows with "
            "the square of the amplitude.",
            lambda amplitude, noise_var: _sine(np.sqrt(amplitude), noise_var),
        ),
        Mistake(
            "sine as its own correlation",
            "An autocorrelation is even and peaks at lag 0, whatever the phase of the tone.",
            _sine_as_correlation,
        ),
    ),
)


def _wiener_hopf_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n_taps, draw in (
        ("one real tap", 1, rng.standard_normal),
        ("three real taps", 3, rng.standard_normal),
        ("three complex taps", 3, partial(complex_normal, rng)),
        ("many complex taps", int(rng.integers(8, 16)), partial(complex_normal, rng)),
    ):
        s = signal.lfilter([1], [1, -0.7], draw(60))
        x = s + draw(60)
        r_xx, r_xs = wiener.autocorrelation(x, n_taps), wiener.cross_correlation(x, s, n_taps)
        yield Case(label, (r_xx, r_xs, np.mean(np.abs(s) ** 2)))
    # Powers of two keep the matrix exactly singular, so every solver finds the same rank.
    level, gain = 2.0 ** rng.integers(4), rng.uniform(0.3, 0.9)
    yield Case("a constant: R is singular", (np.full(2, level), np.full(2, gain * level), level))
    yield Case("silence: R is zero", (np.zeros(3), np.zeros(3), rng.uniform(1, 2)))


def _plain_solve(r_xx: np.ndarray, r_xs: np.ndarray, signal_power: float) -> _Design:
    taps = np.linalg.solve(linalg.toeplitz(r_xx), r_xs)
    return taps, signal_power - np.vdot(r_xs, taps).real


def _no_conjugate(r_xx: np.ndarray, r_xs: np.ndarray, signal_power: float) -> _Design:
    taps = _design(r_xx, r_xs, signal_power)[0]
    return taps, (signal_power - r_xs @ taps).real


WIENER_HOPF = Task(
    id="wiener_hopf",
    points=3,
    returns=("taps", "mse"),
    reference=_design,
    examples=(Case("example 3-1", (np.array([2, 0.6]), np.array([1, 0.6]), 1.0)),),
    generate=_wiener_hopf_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "matrix not Hermitian",
            "Real data is right. Above the diagonal the lags are negative, and r_xx(−k) is the "
            "conjugate of r_xx(k).",
            lambda r_xx, r_xs, power: _solve(linalg.toeplitz(r_xx, r_xx), r_xs, power),
        ),
        Mistake(
            "matrix transposed",
            "Real data is right. Row k and column m hold r_xx(k−m), so `r_xx` is the first "
            "column, and its conjugate the first row.",
            lambda r_xx, r_xs, power: _solve(linalg.toeplitz(r_xx).T, r_xs, power),
        ),
        Mistake(
            "no conjugate in the error",
            "The taps are right. In the least MSE, r_xs is conjugated; then the result is real "
            "by itself.",
            _no_conjugate,
        ),
        Mistake(
            "complex error without the conjugate",
            "The taps are right, but a power cannot be complex. In the least MSE, r_xs is "
            "conjugated.",
            lambda r_xx, r_xs, power: (h := _design(r_xx, r_xs, power)[0], power - r_xs @ h),
        ),
        Mistake(
            "singular matrix not handled",
            "An inverse or np.linalg.solve fails when many filters are equally good. A "
            "least-squares solver or a pseudo-inverse picks the one of least norm.",
            _plain_solve,
        ),
        Mistake(
            "error taken from the observation's power",
            "The taps are right. The least MSE starts from `signal_power`, not from r_xx(0).",
            lambda r_xx, r_xs, power: _solve(linalg.toeplitz(r_xx), r_xs, r_xx[0].real),
        ),
    ),
)


def _lagged(r_ss: np.ndarray, noise_var: float, n_taps: int, lag: int) -> _Design:
    r_xs = r_ss[np.abs(np.arange(n_taps) - lag)]
    return _design(_in_white_noise(r_ss[:n_taps], noise_var), r_xs, r_ss[0])


def _lagged_with(pick: Callable[..., np.ndarray]) -> Callable[..., _Design]:
    """A wrong design whose r_xs is ``pick(r_ss, r_xx, k - lag)``."""

    def design(r_ss: np.ndarray, noise_var: float, n_taps: int, lag: int) -> _Design:
        r_xx = _in_white_noise(r_ss, noise_var)
        r_xs = pick(r_ss, r_xx, np.arange(n_taps) - lag)
        return _solve(linalg.toeplitz(r_xx[:n_taps]), r_xs, r_ss[0])

    return design


def _lagged_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n_taps, lag in (
        ("filtering", 3, 0),
        ("prediction one step ahead", 3, -1),
        ("prediction further ahead", 4, -int(rng.integers(2, 5))),
        ("smoothing by one sample", 3, 1),
        ("smoothing in the middle of the filter", 7, 3),
        ("a lag longer than the filter", 2, 3),
    ):
        spectrum = wiener.Spectrum.arma([1], stable_polynomial(rng, 2, 0.9), rng.uniform(1, 2))
        r_ss = spectrum.autocorrelation(n_taps + abs(lag) + 1)
        yield Case(label, (r_ss, rng.uniform(0.3, 2), n_taps, lag))


LAGGED = Task(
    id="lagged_wiener",
    points=2,
    returns=("taps", "mse"),
    reference=_lagged,
    generate=_lagged_cases,
    tolerance=SOLVED,
    allowed=_FIR_TOOLS,
    mistakes=(
        Mistake(
            "sign of the lag",
            "You predict where you should smooth. The target is s(n − lag), so a positive lag "
            "looks into the past.",
            lambda r_ss, noise_var, n_taps, lag: _lagged(r_ss, noise_var, n_taps, -lag),
        ),
        Mistake(
            "lag ignored",
            "This is the filter for lag 0. The matrix stays the same, but r_xs shifts.",
            lambda r_ss, noise_var, n_taps, lag: _lagged(r_ss, noise_var, n_taps, 0),
        ),
        Mistake(
            "negative index",
            "In Python r_ss[-1] is the last entry, not lag −1. Use the symmetry of r_ss.",
            _lagged_with(lambda r_ss, r_xx, k: r_ss[k]),
        ),
        Mistake(
            "negative lags set to zero",
            "Samples that come after the target are correlated with it too: r_ss(−k) = r_ss(k).",
            _lagged_with(lambda r_ss, r_xx, k: r_ss[np.abs(k)] * (k >= 0)),
        ),
        Mistake(
            "noise in the cross-correlation",
            "Your filter only delays its input. The target is the clean signal, so r_xs holds "
            "no noise.",
            _lagged_with(lambda r_ss, r_xx, k: r_xx[np.abs(k)]),
        ),
        Mistake(
            "noise added at every lag",
            "White noise adds to r_xx at lag 0 only.",
            lambda r_ss, noise_var, n_taps, lag: _solve(
                linalg.toeplitz(r_ss[:n_taps] + noise_var),
                r_ss[np.abs(np.arange(n_taps) - lag)],
                r_ss[0],
            ),
        ),
        Mistake(
            "power taken at the lag",
            "The taps are right. A delayed signal has the same power as before, r_ss(0).",
            lambda r_ss, *rest: (
                (right := _lagged(r_ss, *rest))[0],
                right[1] - r_ss[0] + r_ss[abs(rest[2])],
            ),
        ),
    ),
)


def _levinson(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    result = wiener.levinson(r)
    return result.a, result.errors


def _update_in_place(a: np.ndarray, k: float) -> np.ndarray:
    for i in range(1, len(a) - 1):
        a[i] += k * a[-1 - i]
    return np.append(a[:-1], k)


def _levinson_with(
    r: np.ndarray,
    update: Callable[[np.ndarray, float], np.ndarray] = lambda a, k: a + k * a[::-1],
    shrink: Callable[[float], float] = lambda k: 1 - k**2,
    sign: int = -1,
    divisor: int = -1,
) -> tuple[np.ndarray, list[float]]:
    """The recursion with one of its steps open to replacement."""
    a, errors = np.ones(1), [r[0]]
    for m in range(1, len(r)):
        k = sign * (a @ r[m:0:-1]) / errors[divisor]
        a = update(np.append(a, 0), k)
        errors.append(errors[-1] * shrink(k))
    return a, errors


def _levinson_cases(rng: np.random.Generator) -> Iterator[Case]:
    for order in (0, 1, 2, 3, 5):
        x = signal.lfilter([1], stable_polynomial(rng, 3), rng.standard_normal(40))
        yield Case(f"order {order}", (wiener.autocorrelation(x, order + 1),))
    x = speech_excerpt(rng, 480) + rng.normal(0, 0.05, 480)
    yield Case("30 ms of speech, order 12", (wiener.autocorrelation(x, 13),))


LEVINSON = Task(
    id="levinson_durbin",
    points=3,
    returns=("a", "errors"),
    reference=_levinson,
    generate=_levinson_cases,
    tolerance=SOLVED,
    mistakes=(
        Mistake(
            "coefficients overwritten too early",
            "Orders up to 2 are right. From order 3 on, your loop reads coefficients that it has "
            "just changed. Update from a copy.",
            partial(_levinson_with, update=_update_in_place),
        ),
        Mistake(
            "coefficients not reversed",
            "Orders up to 2 are right. The update adds k times the old coefficients in reverse "
            "order.",
            partial(_levinson_with, update=lambda a, k: np.r_[1, (1 + k) * a[1:-1], k]),
        ),
        Mistake(
            "earlier coefficients never updated",
            "These are the reflection coefficients. Each new order also changes all the "
            "coefficients before it.",
            lambda r: (np.r_[1, wiener.levinson(r).reflection], _levinson(r)[1]),
        ),
        Mistake(
            "sign of the reflection coefficient",
            "The new coefficient must cancel the correlation that is left, so it has the "
            "opposite sign.",
            partial(_levinson_with, sign=1),
        ),
        Mistake(
            "predictor taps returned",
            "Apart from the leading 1 these are the predictor's taps. The prediction-error "
            "filter subtracts the prediction, so its coefficients have the opposite sign.",
            lambda r: (np.r_[1, -_levinson(r)[0][1:]], _levinson(r)[1]),
        ),
        Mistake(
            "leading 1 left out",
            "`a` starts with a[0] = 1, so it is as long as `r`.",
            lambda r: (_levinson(r)[0][1:], _levinson(r)[1]),
        ),
        Mistake(
            "reflection coefficient not squared",
            "The error is a power, so each order shrinks it by a factor that holds k².",
            partial(_levinson_with, shrink=lambda k: 1 - k),
        ),
        Mistake(
            "divided by the first error",
            "Order 1 is right. Each reflection coefficient is divided by the latest error, not by "
            "r(0).",
            partial(_levinson_with, divisor=0),
        ),
    ),
)


def _track(noisy: np.ndarray, clean: np.ndarray, threshold: float) -> _Design:
    r_xx, r_xs = wiener.autocorrelation(noisy, 32), wiener.cross_correlation(noisy, clean, 32)
    result = wiener.choose_order(r_xx, r_xs, np.mean(clean**2), threshold)
    assert result.mse is not None
    return result.taps, result.mse


def _track_on(
    noisy: np.ndarray, clean: np.ndarray, threshold: float, fresh: np.ndarray
) -> tuple[int, float, np.ndarray]:
    taps, mse = _track(noisy, clean, threshold)
    return len(taps), mse, signal.lfilter(taps, 1, fresh)


def _track_with(
    r_xs_of: Callable[..., np.ndarray] = wiener.cross_correlation,
    power_of: Callable[..., float] = lambda noisy, clean: np.mean(clean**2),
    most: int = 32,
    *,
    measured: bool = False,
) -> Callable[..., tuple[int, float, np.ndarray]]:
    """The search for the order, with one of its inputs open to replacement."""

    def track(
        noisy: np.ndarray, clean: np.ndarray, threshold: float, fresh: np.ndarray
    ) -> tuple[int, float, np.ndarray]:
        for n in range(1, most + 1):
            matrix = linalg.toeplitz(wiener.autocorrelation(noisy, n))
            taps, mse = _solve(matrix, r_xs_of(noisy, clean, n), power_of(noisy, clean))
            if measured:
                mse = np.mean((clean - signal.lfilter(taps, 1, noisy)) ** 2)
            if mse <= threshold:
                break
        return n, mse, signal.lfilter(taps, 1, fresh)

    return track


def _track_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, axis, n_taps, centre in (
        ("example 3-4, the horizontal axis", 0, rng.integers(3, 7), 0),
        ("example 3-4, the vertical axis", 1, rng.integers(4, 9), 0),
        ("a threshold that one tap meets", 0, 1, 0),
        ("a threshold that needs all 32 taps", 1, 32, 0),
        ("a circle that is off centre", 1, rng.integers(3, 7), rng.uniform(0.2, 0.4)),
    ):
        run, fresh = signals.circle(rng=rng), signals.circle(rng=rng)
        noisy, clean = centre + run.noisy[:, axis], centre + run.clean[:, axis]
        # Halfway between two orders' errors, rounding cannot tip the choice.
        errors = [wiener.fir_from_data(noisy, clean, int(n)).mse for n in (n_taps - 1, n_taps) if n]
        threshold = np.mean(np.array([0.1, *errors], dtype=float)[-2:])
        yield Case(label, (noisy, clean, threshold, centre + fresh.noisy[:, axis]))


TRACK = Task(
    id="track_axis",
    points=3,
    returns=("n_taps", "mse", "estimate"),
    reference=_track_on,
    generate=_track_cases,
    tolerance=SOLVED,
    allowed=(*_FIR_TOOLS, *_CORRELATIONS),
    mistakes=(
        Mistake(
            "error taken from the observation's power",
            "Your error includes all of the noise, so it stays above the threshold. Start from "
            "the power of `clean`.",
            _track_with(power_of=lambda noisy, clean: np.mean(noisy**2)),
        ),
        Mistake(
            "cross-correlation reversed",
            "In r_xs(k) the observation is the delayed signal: clean(n) times noisy(n−k).",
            _track_with(r_xs_of=lambda noisy, clean, n: wiener.cross_correlation(clean, noisy, n)),
        ),
        Mistake(
            "taps applied one sample late",
            "The design is right, but the first tap must multiply the current sample, x(n).",
            lambda *args: (*(out := _track_on(*args))[:2], delayed(out[2], 1)),
        ),
        Mistake(
            "training data filtered",
            "The design is right, but it has been run on `noisy`, whose noise it was fitted to. "
            "Run it on `fresh`.",
            lambda noisy, clean, threshold, fresh: _track_on(noisy, clean, threshold, noisy),
        ),
        Mistake(
            "filter centred",
            "The design is right, but np.convolve with mode='same' shifts the output, so that it "
            "uses future samples. Use lfilter.",
            lambda *args: (
                *_track_on(*args)[:2],
                np.convolve(args[3], _track(*args[:3])[0], "same"),
            ),
        ),
        Mistake(
            "number of taps off by one",
            "You return the highest delay, or a position in a list. A filter with delays 0 to "
            "N−1 has N taps.",
            lambda *args: ((out := _track_on(*args))[0] - 1, *out[1:]),
        ),
        Mistake(
            "variance used as the power",
            "np.var removes the mean, and this task does not. The power is np.mean(clean**2).",
            _track_with(power_of=lambda noisy, clean: clean.var()),
        ),
        Mistake(
            "autocorrelation used as r_xs",
            "r_xs = r_ss holds on average, but not for one short run. Estimate the "
            "cross-correlation of `clean` with `noisy`.",
            _track_with(r_xs_of=lambda noisy, clean, n: wiener.autocorrelation(clean, n)),
        ),
        Mistake(
            "error measured on the run",
            "You filter `noisy` and average the squared error. The task asks for the formula's "
            "least MSE, which is a little larger: it also counts the output after the run ends.",
            _track_with(measured=True),
        ),
        Mistake(
            "32 taps never tried",
            "range(1, 32) stops at 31.",
            _track_with(most=31),
        ),
    ),
)


def _denoise_with(
    equations: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> Callable[..., np.ndarray]:
    """A wrong design whose two sides are ``equations(r_xx, r_vv)``."""

    def denoise(noisy: np.ndarray, noise: np.ndarray, n_taps: int) -> np.ndarray:
        left, right = equations(*(wiener.autocorrelation(x, n_taps) for x in (noisy, noise)))
        return signal.lfilter(_solve(linalg.toeplitz(left), right, 0)[0], 1, noisy)

    return denoise


def _denoising_taps(noisy: np.ndarray, noise: np.ndarray, n_taps: int) -> np.ndarray:
    r_xx = wiener.autocorrelation(noisy, n_taps)
    return wiener.fir(r_xx, r_xx - wiener.autocorrelation(noise, n_taps)).taps


def _denoise(noisy: np.ndarray, noise: np.ndarray, n_taps: int) -> np.ndarray:
    return signal.lfilter(_denoising_taps(noisy, noise, n_taps), 1, noisy)


def _denoise_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, a, n_taps in (
        ("speech in white noise", [1], 4),
        ("speech in hiss", [1, rng.uniform(0.5, 0.8)], int(rng.integers(12, 24))),
        ("speech in a whistling noise", [1, rng.uniform(-0.5, 0.5), 0.9], 32),
    ):
        noise = signals.arma([1], a, rng.uniform(0.1, 0.4), 7000, rng=rng)
        yield Case(label, (speech_excerpt(rng, 4000) + noise[:4000], noise[4000:], n_taps))


DENOISE = Task(
    id="denoise_speech",
    points=3,
    returns=("estimate",),
    reference=_denoise,
    generate=_denoise_cases,
    tolerance=SOLVED,
    allowed=(*_FIR_TOOLS, *_CORRELATIONS),
    mistakes=(
        Mistake(
            "nothing removed",
            "Your output is the input: the same correlation stands on both sides. The "
            "right-hand side must describe the speech alone.",
            _denoise_with(lambda r_xx, r_vv: (r_xx, r_xx)),
        ),
        Mistake(
            "noise estimated",
            "Your filter keeps the noise and removes the speech: r_vv is on the right-hand side.",
            _denoise_with(lambda r_xx, r_vv: (r_xx, r_vv)),
        ),
        Mistake(
            "noise taken as white",
            "You subtract the noise at lag 0 only. It may be coloured, and even white noise's "
            "estimate is not quite zero at the other lags, so subtract at every lag.",
            _denoise_with(lambda r_xx, r_vv: (r_xx, _in_white_noise(r_xx, -r_vv[0]))),
        ),
        Mistake(
            "noise described by its variance",
            "A variance describes only white noise. Subtract the autocorrelation of `noise`, at "
            "every lag.",
            lambda noisy, noise, n_taps: _denoise_with(
                lambda r_xx, r_vv: (r_xx, _in_white_noise(r_xx, -noise.var()))
            )(noisy, noise, n_taps),
        ),
        Mistake(
            "noise added twice",
            "`noisy` already contains the noise, so its autocorrelation is r_xx, not r_ss.",
            _denoise_with(lambda r_xx, r_vv: (r_xx + r_vv, r_xx)),
        ),
        Mistake(
            "taps returned",
            "These are the right taps. Now run the filter on `noisy`, and return its output.",
            _denoising_taps,
        ),
        Mistake(
            "filter centred",
            "The taps are right, but np.convolve with mode='same' shifts the output. Use lfilter.",
            lambda noisy, *rest: np.convolve(noisy, _denoising_taps(noisy, *rest), "same"),
        ),
    ),
)

TASKS = (TWO_TAP, SINE, WIENER_HOPF, LAGGED, LEVINSON, TRACK, DENOISE)
