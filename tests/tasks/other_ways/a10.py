"""Assignment 10, solved by other methods than the master's."""

import math
from bisect import bisect_left
from fractions import Fraction

import numpy as np
from scipy import linalg, stats

from dsplab import fft


def nearest(value):
    return math.floor(Fraction(value) + Fraction(1, 2))


def noise_floor(bits, amplitude, n):
    """Take the variance from SciPy, and the gain from the DFT of a constant and of an impulse."""
    noise = 2 * stats.uniform(scale=2 / 2**bits).var()
    tone_bin = abs(np.fft.fft(np.full(n, amplitude))[0]) ** 2
    noise_bin = noise * np.sum(abs(np.fft.fft(np.eye(1, n))) ** 2)
    return [10 * math.log10(amplitude**2 / noise), 10 * math.log10(tone_bin / noise_bin)]


def bit_reverse(x):
    """Give each binary digit an axis, and reverse the axes."""
    return np.reshape(x, (2,) * (len(x).bit_length() - 1)).T.ravel().tolist()


def fft_stage(data, number):
    """Go back to the samples of each block, interleave them, and apply the DFT matrix."""
    blocks = np.fft.ifft(np.reshape(data, (-1, 2, 2 ** (number - 1))))
    samples = blocks.transpose(0, 2, 1).reshape(-1, 2**number)
    return (samples @ linalg.dft(2**number)).ravel()


def to_words(x, bits):
    """Round in exact fractions."""
    limit = 2 ** (int(bits) - 1)
    wanted = [nearest(Fraction(float(value)) * limit) for value in x]
    words = [sorted((-limit, word, limit - 1))[1] for word in wanted]
    return words, sum(word != wish for word, wish in zip(words, wanted, strict=True))


def q15_butterfly(a, b, w):
    """Round the outer product in floating point, where it is exact."""
    products = np.floor(np.outer(b / 32768, w) + 0.5)
    t = np.array([products[0, 0] - products[1, 1], products[0, 1] + products[1, 0]])
    return tuple(a + t), tuple(a - t)


def scaled_stage(a, b, w, exponent):
    """Recurse, one butterfly at a time, without the library."""
    outputs = np.array([q15_butterfly(*row) for row in zip(a, b, w, strict=True)]).astype(int)
    if np.array_equal(outputs, outputs.astype(np.int16)):
        return outputs[:, 0].tolist(), outputs[:, 1].tolist(), exponent
    return scaled_stage(np.ceil(a / 2), np.ceil(b / 2), w, exponent + 1)


def measure_range(spectrum, exact, tone):
    """Roll the ten bins round the tone to the front, and cut them off."""
    error = np.roll(spectrum - exact, 4 - math.floor(tone))[10:]
    top = linalg.norm(exact, np.inf)
    sizes = linalg.norm(error, np.inf), linalg.norm(error) / math.sqrt(len(error))
    return [20 * math.log10(top / size) for size in sizes]


def choose_word_lengths(target_db, n, seed):
    """Bisect."""
    ideal = dict.fromkeys(["adc_bits", "window_bits", "twiddle_bits", "arithmetic_bits"])

    def shortest(unit):
        def peak(bits):
            return fft.dynamic_range(fft.PipelineFFT(n, **ideal | {unit: bits}), 20, rng=seed).peak

        return 4 + bisect_left(range(4, 25), target_db, key=peak)

    return [shortest(unit) for unit in ideal]
