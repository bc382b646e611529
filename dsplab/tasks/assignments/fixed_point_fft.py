"""Assignment 10: the FFT, first in floating point and then word by word."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dsplab import fft
from dsplab.tasks.assignments._common import CLOSED_FORM, EXACT, complex_normal
from dsplab.tasks.model import Case, Mistake, Task

NAME = "10-fixed-point-fft"

_Array = np.ndarray
_UNITS = ("adc_bits", "window_bits", "twiddle_bits", "arithmetic_bits")


def _floor(bits: int, amplitude: float, n: int) -> _Array:
    noise = 2 * (2.0 ** (1 - bits)) ** 2 / 12
    return 10 * np.log10(amplitude**2 / noise * np.array([1, n]))


def _floor_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, low, high in (("a loud tone", 0.8, 0.99), ("a quiet tone", 0.01, 0.1)):
        for bits in (rng.integers(6, 11), rng.integers(11, 17)):
            yield Case(label, (int(bits), rng.uniform(low, high), int(2 ** rng.integers(5, 12))))


FLOOR = Task(
    id="noise_floor",
    points=2,
    returns=("snr_db", "bin_db"),
    reference=_floor,
    examples=(Case("12 bits and 256 points, at full scale", (12, 1.0, 256)),),
    generate=_floor_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "sign bit forgotten",
            "The words cover −1 to 1, a range of 2, so the step is twice what you have used.",
            lambda bits, amplitude, n: _floor(bits + 1, amplitude, n),
        ),
        Mistake(
            "noise of one part only",
            "The real and the imaginary part are each rounded, and each adds its own noise.",
            lambda bits, amplitude, n: _floor(bits, amplitude * np.sqrt(2), n),
        ),
        Mistake(
            "gain of a real signal",
            "The SNR is right. A real sine shares its power between two bins, but a complex tone "
            "gathers in one.",
            lambda bits, amplitude, n: _floor(bits, amplitude, n // 2),
        ),
        Mistake(
            "power of a real sine",
            "A complex tone has the same magnitude at every sample, so its power has no half.",
            lambda bits, amplitude, n: _floor(bits, amplitude / np.sqrt(2), n),
        ),
        Mistake(
            "amplitude not squared",
            "Full scale is right. Power goes with the square of the amplitude.",
            lambda bits, amplitude, n: _floor(bits, np.sqrt(amplitude), n),
        ),
        Mistake(
            "noise does not grow in the DFT",
            "The SNR is right. In a bin the tone's power grows by n², but the noise's grows too, "
            "by n.",
            lambda bits, amplitude, n: _floor(bits, amplitude, n**2),
        ),
    ),
)


def _reorder(x: _Array) -> _Array:
    return x[fft.bit_reversal(len(x))]


def _reorder_cases(rng: np.random.Generator) -> Iterator[Case]:
    for n in (1, 2, 8, 16, 256):
        yield Case(f"{n} samples" if n > 1 else "one sample", (rng.standard_normal(n).round(6),))


REORDER = Task(
    id="bit_reverse",
    points=1,
    returns=("reordered",),
    reference=_reorder,
    generate=_reorder_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "split only once",
            "Evens and then odds is the first split. Each half must be split again, down to "
            "single samples.",
            lambda x: np.concatenate([x[::2], x[1::2]]),
        ),
        Mistake(
            "leading zeros lost",
            "Write every index with the same number of bits before you reverse them.",
            lambda x: x[[int(f"{i:b}"[::-1], 2) for i in range(len(x))]],
        ),
        Mistake(
            "every pair swapped twice",
            "Your samples are back where they began. A loop that swaps i with its partner meets "
            "each pair twice.",
            np.asarray,
        ),
        Mistake(
            "indices returned",
            "That is the right order. Now take the samples in it.",
            lambda x: fft.bit_reversal(len(x)),
        ),
    ),
)


def _stage_with(
    data: _Array, number: int, twiddle: Callable[[_Array, int], _Array], reuse: bool = False
) -> _Array:
    """One stage, whose butterfly j in a block of this size has the factor ``twiddle(j, size)``."""
    size = 2**number
    a, b = data.reshape(-1, 2, size // 2).transpose(1, 0, 2)
    t = b * twiddle(np.arange(size // 2), size)
    return np.stack([a + t, a if reuse else a - t], axis=1).ravel()


def _twiddle(j: _Array, size: int) -> _Array:
    return np.exp(-2j * np.pi * j / size)


def _stage(data: _Array, number: int) -> _Array:
    return _stage_with(data, number, _twiddle)


def _stage_cases(rng: np.random.Generator) -> Iterator[Case]:
    for n, number in ((2, 1), (4, 2), (8, 1), (8, 2), (8, 3), (64, int(rng.integers(3, 6)))):
        yield Case(f"a stage of {n} points", (complex_normal(rng, n), number))


STAGE = Task(
    id="fft_stage",
    points=2,
    returns=("data",),
    reference=_stage,
    generate=_stage_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "twiddles turn the wrong way",
            "This is a stage of the inverse transform. The DFT's exponent is negative.",
            partial(_stage_with, twiddle=lambda j, size: _twiddle(-j, size)),
        ),
        Mistake(
            "twiddles of the whole transform",
            "The last stage is right. Each block is a small DFT, whose twiddles depend on the "
            "block's size.",
            lambda data, number: _stage_with(data, number, lambda j, size: _twiddle(j, len(data))),
        ),
        Mistake(
            "twiddles for half the block",
            "The twiddles go half way round the circle in one block, so divide by the whole "
            "block's size.",
            partial(_stage_with, twiddle=lambda j, size: _twiddle(2 * j, size)),
        ),
        Mistake(
            "first output used for the second",
            "You overwrite a with a + t, and then subtract t from that. Keep the old a.",
            partial(_stage_with, twiddle=_twiddle, reuse=True),
        ),
    ),
)


def _words(x: _Array, bits: int) -> tuple[_Array, int]:
    result = fft.quantize(x, bits)
    return result.integers, result.clipped


def _words_with(rounded: Callable[[_Array], _Array], top: int = 1) -> Callable[..., Any]:
    """Quantisation by ``rounded``, whose largest word is ``top`` below full scale."""

    def words(x: _Array, bits: int) -> tuple[_Array, int]:
        scale = 2 ** (bits - 1)
        kept = np.clip(rounded(x * scale), -scale, scale - top)
        return kept, int(np.sum(kept != rounded(x * scale)))

    return words


def _word_cases(rng: np.random.Generator) -> Iterator[Case]:
    yield Case("small values", (rng.uniform(-0.8, 0.8, 6), int(rng.integers(4, 9))))
    yield Case("exact ties", ((rng.permutation(8) - 3.5) / 2**7, 8))
    ends = rng.permutation([-1.0, 1.0, rng.uniform(1.1, 2), -rng.uniform(1.1, 2), 1 - 2.0**-14])
    yield Case("the ends of the range", (ends, 12))
    yield Case("a long signal", (rng.normal(0, 0.5, 200), 16))


WORDS = Task(
    id="to_words",
    points=2,
    returns=("words", "clipped"),
    reference=_words,
    generate=_word_cases,
    tolerance=EXACT,
    mistakes=(
        Mistake(
            "ties go to even",
            "np.round and round send a tie to the even word. This hardware adds half a step and "
            "takes the floor.",
            _words_with(np.round),
        ),
        Mistake(
            "cut towards zero",
            "int and astype(int) cut towards zero, which is not the floor of a negative number.",
            _words_with(lambda value: np.trunc(value + 0.5)),
        ),
        Mistake("truncated", "Add half a step before you take the floor.", _words_with(np.floor)),
        Mistake(
            "+1 allowed",
            "Two's complement has one more negative word than positive: −1 fits, and +1 does not.",
            _words_with(lambda value: np.floor(value + 0.5), top=0),
        ),
        Mistake(
            "sign bit forgotten",
            "One of the bits is the sign, so a word has `bits` − 1 fractional bits.",
            lambda x, bits: _words(x, bits + 1),
        ),
        Mistake(
            "clipping counted before rounding",
            "The words are right. A value just below 1 can round up and be clipped, and −1 itself "
            "fits. Count the rounded words that you had to change.",
            lambda x, bits: (_words(x, bits)[0], np.sum(np.abs(x) > 1)),
        ),
        Mistake(
            "fractions returned",
            "Return the whole numbers, not the fractions that they stand for.",
            lambda x, bits: (_words(x, bits)[0] / 2 ** (bits - 1), _words(x, bits)[1]),
        ),
    ),
)


def _butterfly(a: _Array, b: _Array, w: _Array) -> Any:
    return fft.butterfly(tuple(a), tuple(b), tuple(w))


def _butterfly_with(product: Callable[..., tuple[Any, Any]]) -> Callable[..., Any]:
    """The butterfly with t = ``product(b_r, b_i, w_r, w_i)``."""
    return lambda a, b, w: (a + (t := np.array(product(*b, *w))), a - t)


def _each_product(rounded: Callable[[Any], Any]) -> Callable[..., Any]:
    return _butterfly_with(
        lambda br, bi, wr, wi: (
            rounded(br * wr) - rounded(bi * wi),
            rounded(br * wi) + rounded(bi * wr),
        )
    )


def _q15(product: Any) -> Any:
    return (product + 2**14) >> 15


def _twiddle_words(rng: np.random.Generator, count: int) -> _Array:
    angle = rng.uniform(0.3, 2.8, count)
    return (32767 * np.column_stack([np.cos(angle), -np.sin(angle)])).astype(np.int64)


def _butterfly_cases(rng: np.random.Generator) -> Iterator[Case]:
    for w in _twiddle_words(rng, 24):
        yield Case("ordinary words", (*rng.integers(-9000, 9000, (2, 2)), w))
    for odd in (1, 3):
        b = np.array([4 * rng.integers(1000) + odd, -4 * rng.integers(1000) - odd])
        yield Case("products that tie", (rng.integers(-99, 99, 2), b, np.array([2**14, 0])))
    a, b = rng.integers(25_000, 32_000, (2, 2))
    yield Case("outputs that do not fit a word", (a, b, np.array([32767, 0])))


BUTTERFLY = Task(
    id="q15_butterfly",
    points=3,
    returns=("top", "bottom"),
    reference=_butterfly,
    generate=_butterfly_cases,
    tolerance=EXACT,
    mistakes=(
        Mistake(
            "products truncated",
            "A bare shift takes the floor. Add half a step, 2¹⁴, first.",
            _each_product(lambda product: product >> 15),
        ),
        Mistake(
            "shifted by 16",
            "A Q15 word has 15 fractional bits, so a product has 15 too many.",
            _each_product(lambda product: (product + 2**15) >> 16),
        ),
        Mistake(
            "ties go to even",
            "round sends a tie to the even word. Add half a step and take the floor.",
            _each_product(lambda product: np.round(product / 2**15)),
        ),
        Mistake(
            "cut towards zero",
            "int cuts towards zero. A right shift, or //, takes the floor.",
            _each_product(lambda product: np.trunc(product / 2**15 + 0.5)),
        ),
        Mistake(
            "rounded after the sum",
            "That is more accurate, but this multiplier returns only 16 bits. Round each of the "
            "four products.",
            _butterfly_with(
                lambda br, bi, wr, wi: (_q15(br * wr - bi * wi), _q15(br * wi + bi * wr))
            ),
        ),
        Mistake(
            "twiddle conjugated",
            "Check the signs in the complex product: j² = −1 belongs to the real part.",
            lambda a, b, w: _butterfly(a, b, w * [1, -1]),
        ),
        Mistake(
            "outputs wrapped",
            "Leave an output that does not fit as it is, so that the next task can see it.",
            lambda *args: np.array(_butterfly(*args)).astype(np.int16),
        ),
    ),
)


def _scaled_with(
    a: _Array,
    b: _Array,
    w: _Array,
    exponent: int,
    halve: Callable[[_Array], _Array] = lambda words: fft.multiply(words, 2**14),
    fits: Callable[[_Array], _Array] = lambda out: (out >= -32768) & (out <= 32767),
    most: int = 3,
    sign: int = 1,
) -> tuple[_Array, _Array, int]:
    """A stage with conditional scaling, one choice open to replacement. The defaults are right."""
    for halvings in range(most + 1):
        out = np.array(_butterfly(a.T, b.T, w.T))
        if fits(out).all() or halvings == most:
            break
        a, b = halve(a), halve(b)
    return out[0].T, out[1].T, exponent + sign * halvings


def _scaled(a: _Array, b: _Array, w: _Array, exponent: int) -> tuple[_Array, _Array, int]:
    return _scaled_with(a, b, w, exponent)


def _outputs_halved(a: _Array, b: _Array, w: _Array, exponent: int) -> tuple[_Array, _Array, int]:
    top, bottom, _ = _scaled_with(a, b, w, exponent, most=0)
    new = _scaled(a, b, w, exponent)[2]
    for _ in range(new - exponent):
        top, bottom = (top + 1) >> 1, (bottom + 1) >> 1
    return top, bottom, new


def _divided_once(a: _Array, b: _Array, w: _Array, exponent: int) -> tuple[_Array, _Array, int]:
    new = _scaled(a, b, w, exponent)[2]
    divisor = 2 ** (new - exponent)
    return _scaled((a + divisor // 2) // divisor, (b + divisor // 2) // divisor, w, new)


def _scaled_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, first_a, first_b, first_w in (
        ("no overflow", (50, 0), (50, 0), (32767, 0)),
        ("one output overflows", (30001, 0), (20001, 0), (32767, 0)),
        ("a negative overflow", (0, -30001), (0, 20001), (32767, 0)),
        ("an output of exactly −32768", (-32768, 0), (0, 0), (32767, 0)),
        ("one halving is not enough", (32000, 0), (32000, 32000), (23170, -23170)),
        ("an output of exactly +32768", (32767, 0), (1, 0), (32767, 0)),
    ):
        a, b = rng.integers(-9000, 9000, (2, 12, 2)) | 1
        w = _twiddle_words(rng, 12)
        a[0], b[0], w[0] = first_a, first_b, first_w
        yield Case(label, (a, b, w, int(rng.integers(1, 5))))


SCALED = Task(
    id="scaled_stage",
    points=3,
    returns=("top", "bottom", "exponent"),
    reference=_scaled,
    generate=_scaled_cases,
    tolerance=EXACT,
    allowed=(fft.butterfly,),
    mistakes=(
        Mistake(
            "halved only once",
            "A butterfly can grow a part by more than 2, so test again after halving.",
            partial(_scaled_with, most=1),
        ),
        Mistake(
            "halving truncates",
            "Round when you halve: add 1 before the shift.",
            partial(_scaled_with, halve=lambda words: words >> 1),
        ),
        Mistake(
            "−32768 taken for an overflow",
            "The range is not symmetric: −32768 fits, though its magnitude does not.",
            partial(_scaled_with, fits=lambda out: np.abs(out) <= 32767),
        ),
        Mistake(
            "+32768 taken to fit",
            "The range is not symmetric: the largest word is 32767.",
            partial(_scaled_with, fits=lambda out: np.abs(out) <= 32768),
        ),
        Mistake(
            "two halvings rounded as one",
            "One halving is right. The second starts from the words that the first has rounded, "
            "which is not the same as dividing by 4.",
            _divided_once,
        ),
        Mistake(
            "negative overflow missed",
            "An output can also fall below −32768.",
            partial(_scaled_with, fits=lambda out: out <= 32767),
        ),
        Mistake(
            "outputs halved",
            "A 16-bit machine has already lost an output that overflowed. Halve the inputs, and "
            "do the butterflies again.",
            _outputs_halved,
        ),
        Mistake(
            "exponent counts down",
            "The words are right. The true value is the word times 2 to the exponent, so halving "
            "the words raises it.",
            partial(_scaled_with, sign=-1),
        ),
        Mistake(
            "halving sends ties to even",
            "np.round sends a tie to the even word. Add 1 and shift.",
            partial(_scaled_with, halve=lambda words: np.round(words / 2).astype(np.int64)),
        ),
    ),
)


def _range_with(
    spectrum: _Array,
    exact: _Array,
    tone: float,
    far: Callable[[_Array, int], _Array] = lambda gap, n: np.minimum(gap, n - gap) > 5,
    error: Callable[[_Array, _Array], _Array] = np.subtract,
) -> _Array:
    """The two dynamic ranges, with one choice open to replacement. The defaults are right."""
    n = len(exact)
    power = np.abs(error(spectrum, exact)[far(np.abs(np.arange(n) - tone), n)]) ** 2
    return 10 * np.log10(np.abs(exact).max() ** 2 / np.array([power.max(), power.mean()]))


def _range(spectrum: _Array, exact: _Array, tone: float) -> _Array:
    return _range_with(spectrum, exact, tone)


def _range_cases(rng: np.random.Generator) -> Iterator[Case]:
    ideal: dict[str, Any] = dict.fromkeys(_UNITS)
    for label, n, tone in (
        ("a tone in the middle", 64, rng.uniform(20, 40)),
        ("a tone near bin 0", 64, rng.uniform(0.2, 2)),
        ("a tone near the last bin", 256, rng.uniform(253, 255)),
    ):
        x = 0.99 * np.exp(2j * np.pi * tone * np.arange(n) / n)
        spectra = (fft.PipelineFFT(n, **bits).run(x).spectrum.copy() for bits in ({}, ideal))
        yield Case(label, (*spectra, tone))


RANGE = Task(
    id="measure_range",
    points=2,
    returns=("peak_db", "mean_db"),
    reference=_range,
    generate=_range_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "bins do not wrap round",
            "A tone in the middle is right. The spectrum is periodic: the last bin is next to "
            "bin 0.",
            partial(_range_with, far=lambda gap, n: gap > 5),
        ),
        Mistake(
            "bins near the tone included",
            "Leave out the bins within 5 of the tone.",
            partial(_range_with, far=lambda gap, n: gap >= 0),
        ),
        Mistake(
            "magnitudes subtracted",
            "An error in phase is an error too. Subtract the complex values, then take the "
            "magnitude.",
            partial(_range_with, error=lambda got, exact: np.abs(got) - np.abs(exact)),
        ),
        Mistake(
            "leakage counted as error",
            "The window's own leakage is in the exact spectrum too. Subtract that first.",
            partial(_range_with, error=lambda got, exact: got),
        ),
        Mistake(
            "10 log of an amplitude",
            "Your values are half what they should be. Square the magnitudes, or use 20 log₁₀.",
            lambda *args: _range(*args) / 2,
        ),
        Mistake(
            "tone moved to the nearest bin",
            "Measure each bin's distance from `tone` itself, fraction and all.",
            lambda spectrum, exact, tone: _range(spectrum, exact, round(tone)),
        ),
        Mistake(
            "tone's height taken from the machine",
            "The error is right. Take the largest power from `exact`, and not from `spectrum`.",
            lambda spectrum, exact, tone: _range(exact, spectrum, tone),
        ),
    ),
)


def _choose_with(
    target_db: float, n: int, seed: int, score: str = "peak", ideal: tuple[str, ...] = _UNITS
) -> list[int]:
    """The search, with one choice open to replacement. The defaults are right."""

    def enough(unit: str, bits: int) -> bool:
        lengths: dict[str, Any] = dict.fromkeys(ideal) | {unit: bits}
        measured = fft.dynamic_range(fft.PipelineFFT(n, **lengths), 20, rng=seed)
        return bool(getattr(measured, score) >= target_db)

    return [next((bits for bits in range(4, 25) if enough(unit, bits)), 24) for unit in _UNITS]


def _choose(target_db: float, n: int, seed: int) -> _Array:
    return np.array(_choose_with(target_db, n, seed))


def _choice_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, low, n in (
        ("a modest range", 45, 32),
        ("the paper's", 67, 64),
        ("a wide one", 85, 32),
    ):
        yield Case(label, (rng.uniform(low, low + 6), n, int(rng.integers(1000))))


CHOOSE = Task(
    id="choose_word_lengths",
    points=3,
    returns=("bits",),
    reference=_choose,
    generate=_choice_cases,
    tolerance=EXACT,
    allowed=(fft.PipelineFFT, fft.dynamic_range),
    mistakes=(
        Mistake(
            "mean range used",
            "A spur hides a weak tone, however low the average is. Use `.peak`.",
            partial(_choose_with, score="mean"),
        ),
        Mistake(
            "worst trial used",
            "The task asks for the median, `.peak`, and not for the worst trial.",
            partial(_choose_with, score="worst"),
        ),
        Mistake(
            "one bit short",
            "These are the longest words that fail. Return the shortest that pass.",
            lambda *args: _choose(*args) - 1,
        ),
        Mistake(
            "other units not ideal",
            "A keyword that you leave out keeps its default of 12 or 16 bits. Pass None for the "
            "other three.",
            partial(_choose_with, ideal=()),
        ),
        Mistake(
            "length left at its default",
            "These lengths are for 256 points. Pass `n` to the transform.",
            lambda target_db, n, seed: _choose(target_db, 256, seed),
        ),
    ),
)

TASKS = (FLOOR, REORDER, STAGE, WORDS, BUTTERFLY, SCALED, RANGE, CHOOSE)
