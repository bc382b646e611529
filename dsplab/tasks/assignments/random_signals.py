"""Assignment 01: correlations and spectra, from models and from data."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import signal

from dsplab import datasets, wiener
from dsplab.tasks.assignments._common import (
    CLOSED_FORM,
    complex_normal,
    delayed,
    signed,
    speech_excerpt,
    stable_polynomial,
)
from dsplab.tasks.model import Case, Mistake, Task

NAME = "01-random-signals"


def _ma1(c: float, variance: float) -> np.ndarray:
    return wiener.Spectrum.arma([1, c], [1], variance).autocorrelation(3)


def _ma1_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("a positive c", (rng.uniform(0.2, 0.9), rng.uniform(1.5, 4)))
    yield Case("a negative c", (-rng.uniform(0.2, 0.9), rng.uniform(0.1, 0.7)))
    yield Case("c larger than 1", (rng.uniform(1.2, 3), rng.uniform(1.5, 4)))
    yield Case("c = 0, which is white noise", (0.0, rng.uniform(1.5, 4)))


MA1 = Task(
    id="ma1_autocorrelation",
    points=1,
    returns=("r",),
    reference=_ma1,
    examples=(Case("c = 1/2 and variance 2", (0.5, 2.0)),),
    generate=_ma1_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "variance left out",
            "These values hold for noise of variance 1. Each term that survives the expectation "
            "contains E[w(n)²].",
            lambda c, variance: _ma1(c, 1),
        ),
        Mistake(
            "variance squared",
            "The argument `variance` is already E[w(n)²]. Do not square it again.",
            lambda c, variance: _ma1(c, variance**2),
        ),
        Mistake(
            "cross term kept at lag 0",
            "You have added amplitudes, as if w(n) and w(n−1) were the same number. They are "
            "uncorrelated, so their powers add.",
            lambda c, variance: [variance * (1 + c) ** 2, variance * c, 0],
        ),
        Mistake(
            "lag 1 counted twice",
            "Multiply out x(n)·x(n−1). Only one of its four products has the same noise sample "
            "in both factors.",
            lambda c, variance: _ma1(c, variance) * [1, 2, 1],
        ),
        Mistake(
            "divided by r(0)",
            "These are correlation coefficients. The autocorrelation is not normalised: r(0) is "
            "the power.",
            lambda c, variance: _ma1(c, 1 / (1 + c**2)),
        ),
    ),
)


def _ar1(a: float, variance: float, lags: np.ndarray) -> np.ndarray:
    r = wiener.Spectrum.arma([1], [1, -a], variance).autocorrelation(np.abs(lags).max() + 1)
    return r[np.abs(lags)]


def _ar1_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("lags from 0 up", (rng.uniform(0.3, 0.9), rng.uniform(1.5, 3), np.arange(4)))
    yield Case("a negative a", (-rng.uniform(0.3, 0.9), rng.uniform(0.1, 0.7), np.arange(5)))
    yield Case("negative lags", (signed(rng, 0.3, 0.9), rng.uniform(1.5, 3), np.arange(-3, 4)))
    lags = rng.permutation(np.arange(-6, 7))[:8]
    yield Case("lags in any order", (signed(rng, 0.9, 0.99), rng.uniform(1.5, 3), lags))


AR1 = Task(
    id="ar1_autocorrelation",
    points=1,
    returns=("r",),
    reference=_ar1,
    examples=(Case("a = 0.8 and variance 0.36", (0.8, 0.36, np.arange(3))),),
    generate=_ar1_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "power of the driving noise",
            "Your r(0) is the variance of w, but x has more power than w, because it remembers. "
            "Square the recursion, take expectations and solve for r(0).",
            lambda a, variance, lags: variance * a ** np.abs(lags),
        ),
        Mistake(
            "power taken as 1",
            "The shape is right, but r(0) must be the power of x, which depends on both a and "
            "the variance.",
            lambda a, variance, lags: a ** np.abs(lags),
        ),
        Mistake(
            "negative lags grow",
            "The autocorrelation of a real signal is even, r(−k) = r(k), and never exceeds r(0).",
            lambda a, variance, lags: variance / (1 - a**2) * a ** lags.astype(float),
        ),
        Mistake(
            "a not squared in the power",
            "Scaling a signal by a scales its power by a², not by a.",
            lambda a, variance, lags: (1 + a) * _ar1(a, variance, lags),
        ),
        Mistake(
            "sign of a",
            "Here x(n) = +a·x(n−1) + w(n), so a positive a makes neighbours alike. (In lfilter's "
            "notation the denominator is [1, −a].)",
            lambda a, variance, lags: _ar1(-a, variance, lags),
        ),
    ),
)


def _sample_acf(x: np.ndarray, n_lags: int) -> np.ndarray:
    return wiener.autocorrelation(x, n_lags)


def _sample_acf_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("a short real signal", (rng.normal(1, 1, 5), 3))
    yield Case("as many lags as samples", (rng.normal(1, 1, 6), 6))
    yield Case("a single sample", (rng.normal(2, 0.3, 1), 1))
    yield Case("a short complex signal", (complex_normal(rng, 6), 3))
    yield Case("a long complex signal", (complex_normal(rng, 200), int(rng.integers(5, 20))))


SAMPLE_ACF = Task(
    id="sample_autocorrelation",
    points=2,
    returns=("r",),
    reference=_sample_acf,
    examples=(Case("three samples", (np.array([1.0, 2.0, 3.0]), 3)),),
    generate=_sample_acf_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "unbiased estimate",
            "You divide each lag by its own number of products, as np.mean does. The biased "
            "estimate divides every lag by the number of samples.",
            lambda x, n_lags: wiener.autocorrelation(x, n_lags, biased=False),
        ),
        Mistake(
            "sums not averaged",
            "These are the sums of the products. Divide them by the number of samples.",
            lambda x, n_lags: len(x) * _sample_acf(x, n_lags),
        ),
        Mistake(
            "no conjugate",
            "Real signals are right. For complex ones the delayed factor is conjugated, which "
            "also makes r(0) real.",
            lambda x, n_lags: wiener.cross_correlation(x.conj(), x, n_lags),
        ),
        Mistake(
            "conjugate on the wrong factor",
            "You have r(−k). Conjugate the delayed sample x(n−k), not x(n). np.vdot conjugates "
            "its first argument, np.correlate its second.",
            lambda x, n_lags: _sample_acf(x, n_lags).conj(),
        ),
        Mistake(
            "imaginary part dropped",
            "A real array cannot hold the result for complex x. Look for np.zeros without a "
            "dtype, or for .real.",
            lambda x, n_lags: _sample_acf(x, n_lags).real,
        ),
        Mistake(
            "signal wraps round",
            "The end of the record is being multiplied by its start. A negative index, np.roll "
            "and an FFT without zero padding all do that.",
            lambda x, n_lags: np.fft.ifft(np.abs(np.fft.fft(x)) ** 2)[:n_lags] / len(x),
        ),
        Mistake(
            "mean removed",
            "This is the autocovariance. The autocorrelation uses the samples as they are.",
            lambda x, n_lags: _sample_acf(x - x.mean(), n_lags),
        ),
        Mistake(
            "read from the start of the full correlation",
            "np.correlate with mode='full' starts at the most negative lag. Lag 0 is in the "
            "middle.",
            lambda x, n_lags: np.correlate(x, x, "full")[:n_lags] / len(x),
        ),
        Mistake(
            "slices of different lengths",
            "The two slices that you multiply must be equally long. At k = 0, x[:-k] is empty; "
            "write x[:len(x) - k].",
            lambda x, n_lags: [np.vdot(x[:-k], x[k:]) / len(x) for k in range(n_lags)],
        ),
    ),
)


def _density(b: np.ndarray, a: np.ndarray, variance: float, omega: np.ndarray) -> np.ndarray:
    return wiener.Spectrum.arma(b, a, variance).density(omega)


def _density_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, zeros, poles in (("an AR model", 0, 2), ("an MA model", 2, 0), ("ARMA", 1, 4)):
        b, a = stable_polynomial(rng, zeros), stable_polynomial(rng, poles)
        yield Case(label, (b, a, rng.uniform(1.5, 3), np.sort(rng.uniform(0, np.pi, 4 + poles))))
    b, a = rng.uniform(2, 3) * stable_polynomial(rng, 3), stable_polynomial(rng, 1)
    yield Case("negative frequencies", (b, a, rng.uniform(0.2, 0.7), np.linspace(-np.pi, np.pi, 9)))
    b, a = stable_polynomial(rng, 1), rng.uniform(2, 3) * stable_polynomial(rng, 2)
    yield Case("a[0] is not 1", (b, a, rng.uniform(1.5, 3), np.linspace(0, np.pi, 4)))


DENSITY = Task(
    id="arma_spectrum",
    points=2,
    returns=("S",),
    reference=_density,
    examples=(
        Case(
            "the AR(1) signal of task 2",
            (np.array([1.0]), np.array([1, -0.8]), 0.36, np.array([0, np.pi / 2, np.pi])),
        ),
    ),
    generate=_density_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "gain not squared",
            "A filter scales amplitude by its gain, and so power by the square of its gain.",
            lambda b, a, variance, omega: variance * np.sqrt(_density(b, a, 1, omega)),
        ),
        Mistake(
            "complex response squared",
            "A power spectrum is real. Take the magnitude of the response before you square it.",
            lambda b, a, variance, omega: variance * signal.freqz(b, a, omega)[1] ** 2,
        ),
        Mistake(
            "variance left out",
            "This is the filter's power gain alone. The white noise that goes in has a spectrum "
            "of its own.",
            lambda b, a, variance, omega: _density(b, a, 1, omega),
        ),
        Mistake(
            "b and a swapped",
            "Your peaks are where the dips should be. As in lfilter, b is the numerator.",
            lambda b, a, variance, omega: variance / _density(b, a, 1, omega),
        ),
        Mistake(
            "a[0] taken as 1",
            "The denominator starts with a[0], which need not be 1.",
            lambda b, a, variance, omega: (
                variance * np.abs(signal.freqz(b, np.r_[1, a[1:]], omega)[1]) ** 2
            ),
        ),
        Mistake(
            "frequency in cycles",
            "`omega` is already in radians a sample. Do not multiply it by 2π.",
            lambda b, a, variance, omega: _density(b, a, variance, 2 * np.pi * omega),
        ),
        Mistake(
            "divided by 2π",
            "In this course the 1/2π belongs to the inverse transform, so white noise has "
            "S(ω) equal to its variance.",
            lambda b, a, variance, omega: _density(b, a, variance / (2 * np.pi), omega),
        ),
    ),
)


def _transforms(x: np.ndarray, length: int) -> np.ndarray:
    return np.fft.fft(x[: len(x) // length * length].reshape(-1, length))


def _bartlett(x: np.ndarray, length: int) -> np.ndarray:
    return signal.welch(x, 1, "boxcar", length, 0, detrend=False, return_onesided=False)[1]


def _bartlett_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("two whole segments", (rng.normal(1, 1, 8), 4))
    yield Case("samples left over", (rng.normal(1, 1, 11), 3))
    yield Case("a single segment", (rng.normal(1, 1, 9), 9))
    yield Case("recorded speech", (speech_excerpt(rng, 4000), int(rng.choice([64, 128, 256]))))


BARTLETT = Task(
    id="averaged_periodogram",
    points=2,
    returns=("S",),
    reference=_bartlett,
    generate=_bartlett_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "not divided by the segment length",
            "The squared magnitude of a DFT grows with its length. For white noise your estimate "
            "should come out near the variance.",
            lambda x, length: length * _bartlett(x, length),
        ),
        Mistake(
            "divided by the length of the record",
            "Each periodogram is divided by the length of its own segment, not of the record.",
            lambda x, length: length / len(x) * _bartlett(x, length),
        ),
        Mistake(
            "periodograms summed",
            "Your estimate grows with the number of segments. Take their mean.",
            lambda x, length: len(x) // length * _bartlett(x, length),
        ),
        Mistake(
            "averaged before squaring",
            "The segments' DFTs have random phases, so their mean tends to zero. Square each "
            "magnitude first, then average.",
            lambda x, length: np.abs(_transforms(x, length).mean(axis=0)) ** 2 / length,
        ),
        Mistake(
            "last piece kept",
            "The incomplete segment at the end, padded with zeros, pulls the estimate down. "
            "Leave it out.",
            lambda x, length: _bartlett(np.pad(x, (0, -len(x) % length)), length),
        ),
        Mistake(
            "half the bins",
            "Return all the bins, in the order of np.fft.fft. np.fft.rfft gives only half.",
            lambda x, length: _bartlett(x, length)[: length // 2 + 1],
        ),
        Mistake(
            "mean removed",
            "Your bin 0 is zero. signal.welch removes each segment's mean unless you pass "
            "detrend=False.",
            lambda x, length: _bartlett(x, length) * (np.arange(length) > 0),
        ),
        Mistake(
            "defaults of signal.welch",
            "Unless told otherwise, signal.welch applies a Hann window, overlaps the segments and "
            "removes their means. This task does none of those.",
            lambda x, length: signal.welch(x, nperseg=length, return_onesided=False)[1],
        ),
        Mistake(
            "segments overlap",
            "Each segment starts where the last one ends. signal.welch overlaps them by half "
            "unless you pass noverlap=0.",
            lambda x, length: signal.welch(
                x, 1, "boxcar", length, detrend=False, return_onesided=False
            )[1],
        ),
        Mistake(
            "segments interleaved",
            "reshape fills one row after another, so consecutive samples lie along the last axis. "
            "Make each row a segment.",
            lambda x, length: _bartlett(
                x[: len(x) // length * length].reshape(length, -1).T.ravel(), length
            ),
        ),
        Mistake(
            "last whole segment lost",
            "When the segments fit exactly, your loop stops one short. A segment may start at "
            "len(x) − length.",
            lambda x, length: np.mean(np.abs(_transforms(x[:-1], length)) ** 2, axis=0) / length,
        ),
    ),
)


def _peak(values: np.ndarray, shortest: int, longest: int, *, biased: bool) -> tuple[int, float]:
    r = wiener.autocorrelation(values, longest + 1, biased=biased)
    period = shortest + int(np.argmax(r[shortest:]))
    return period, r[period] / r[0]


def _cycle(values: np.ndarray, shortest: int, longest: int) -> tuple[int, float]:
    return _peak(values - values.mean(), shortest, longest, biased=True)


def _cycle_by_magnitude(values: np.ndarray, shortest: int, longest: int) -> tuple[int, float]:
    r = wiener.autocorrelation(values - values.mean(), longest + 1)
    period = shortest + int(np.argmax(np.abs(r[shortest:])))
    return period, r[period] / r[0]


def _cycle_cases(rng: np.random.Generator) -> Iterator[Case]:
    spots = datasets.sunspots().values
    for _ in range(2):
        start, n = rng.integers(150), rng.integers(80, 150)
        yield Case(
            "some years of sunspots", (spots[start : start + n], int(rng.integers(3, 7)), 30)
        )
    yield Case("30 ms of speech", (speech_excerpt(rng, 480) + rng.uniform(1, 2), 40, 240))
    # An even period puts a lag at the bottom of the trough, which is deeper than the peak is high.
    period = 2 * int(rng.integers(4, 8))
    wave = 3 + np.cos(2 * np.pi * np.arange(300) / period) + rng.normal(0, 0.05, 300)
    yield Case("a period equal to `longest`", (wave, 3, period))
    yield Case("a period equal to `shortest`", (wave, period, 3 * period))


CYCLE = Task(
    id="cycle_length",
    points=2,
    returns=("period", "strength"),
    reference=_cycle,
    generate=_cycle_cases,
    tolerance=CLOSED_FORM,
    allowed=(wiener.autocorrelation, wiener.cross_correlation),
    mistakes=(
        Mistake(
            "mean not removed",
            "A mean adds its square to every lag, and makes any record look repetitive. "
            "Subtract it first.",
            partial(_peak, biased=True),
        ),
        Mistake(
            "position in the slice",
            "np.argmax counts from the start of the slice that you gave it, not from lag 0.",
            lambda values, shortest, longest: np.subtract(
                _cycle(values, shortest, longest), [shortest, 0]
            ),
        ),
        Mistake(
            "longest lag left out",
            "The search includes the lag `longest`. Lags 0 to `longest` are `longest` + 1 values.",
            lambda values, shortest, longest: _cycle(values, shortest, longest - 1),
        ),
        Mistake(
            "shortest lag left out",
            "The search includes the lag `shortest`.",
            lambda values, shortest, longest: _cycle(values, shortest + 1, longest),
        ),
        Mistake(
            "trough taken for a peak",
            "Half a period apart, samples have opposite signs, and the correlation is large but "
            "negative. Search for the greatest value, not the greatest magnitude.",
            _cycle_by_magnitude,
        ),
        Mistake(
            "strength not normalised",
            "The period is right. The strength is a ratio to lag 0, so it does not depend on "
            "the units of the data.",
            lambda values, shortest, longest: np.multiply(
                _cycle(values, shortest, longest), [1, values.var()]
            ),
        ),
        Mistake(
            "unbiased estimate",
            "Use the biased estimate. Its taper is what makes the first repeat beat its multiples.",
            lambda values, shortest, longest: _peak(
                values - values.mean(), shortest, longest, biased=False
            ),
        ),
    ),
)


def _locate(
    sent: np.ndarray, received: np.ndarray, max_delay: int, score: Callable[..., np.ndarray]
) -> tuple[int, float]:
    r = wiener.cross_correlation(sent, received, max_delay + 1)
    delay = int(np.argmax(score(r)))
    return delay, r[delay] / np.mean(sent**2)


def _echo(sent: np.ndarray, received: np.ndarray, max_delay: int) -> tuple[int, float]:
    return _locate(sent, received, max_delay, np.abs)


def _echo_cases(rng: np.random.Generator) -> Iterator[Case]:
    longest = int(rng.integers(200, 400))
    for label, sign, delay in (
        ("an echo of speech", 1, rng.integers(20, 200)),
        ("an echo that comes back inverted", -1, rng.integers(20, 200)),
        ("no delay at all", 1, 0),
        ("a delay equal to `max_delay`", 1, longest),
    ):
        # The first difference sharpens the correlation's peak, which speech's bass would blunt.
        sent = np.diff(speech_excerpt(rng, 8001))
        sent += rng.uniform(0.1, 0.2) * sent.std()  # A converter's offset.
        echo = sign * rng.uniform(0.3, 0.7) * delayed(sent, int(delay))
        yield Case(label, (sent, echo + rng.normal(0, 0.1 * sent.std(), 8000), longest))


ECHO = Task(
    id="find_echo",
    points=2,
    returns=("delay", "gain"),
    reference=_echo,
    generate=_echo_cases,
    tolerance=CLOSED_FORM,
    allowed=(wiener.autocorrelation, wiener.cross_correlation),
    mistakes=(
        Mistake(
            "wrong signal delayed",
            "You are looking for an echo that arrives before the sound. Multiply received(n) by "
            "the earlier sample sent(n−k).",
            lambda sent, received, max_delay: _echo(received, sent, max_delay),
        ),
        Mistake(
            "inverted echo missed",
            "A negative gain gives a negative peak. Search for the largest magnitude.",
            partial(_locate, score=np.real),
        ),
        Mistake(
            "sign of the gain lost",
            "Use the magnitude to find the delay, but the signed correlation for the gain.",
            lambda *args: np.abs(_echo(*args)),
        ),
        Mistake(
            "longest delay left out",
            "The search includes `max_delay`. Delays 0 to `max_delay` are `max_delay` + 1 values.",
            lambda sent, received, max_delay: _echo(sent, received, max_delay - 1),
        ),
        Mistake(
            "gain not normalised",
            "The peak of the cross-correlation is the gain times the power of what was sent.",
            lambda sent, *rest: np.multiply(_echo(sent, *rest), [1, np.mean(sent**2)]),
        ),
        Mistake(
            "divided by the received power",
            "The delay is right. The cross-correlation is the gain times the autocorrelation of "
            "`sent`, so the power of `received` does not come into it.",
            lambda sent, received, max_delay: np.multiply(
                _echo(sent, received, max_delay), [1, np.mean(sent**2) / np.mean(received**2)]
            ),
        ),
        Mistake(
            "divided by the energy",
            "The cross-correlation is a mean over the record, so divide it by the mean of sent², "
            "not by the sum.",
            lambda sent, *rest: np.divide(_echo(sent, *rest), [1, len(sent)]),
        ),
        Mistake(
            "variance used as the power",
            "np.var removes the mean, and this task does not. The power is np.mean(sent**2).",
            lambda sent, *rest: np.multiply(_echo(sent, *rest), [1, np.mean(sent**2) / sent.var()]),
        ),
    ),
)

TASKS = (MA1, AR1, SAMPLE_ACF, DENSITY, BARTLETT, CYCLE, ECHO)
