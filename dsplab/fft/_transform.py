"""The whole fixed-point transform: A/D converter, window and stages."""

import reprlib
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _validate
from .._validate import Array, frozen
from . import _words
from ._stages import Stage, Stages, bit_reversal
from ._words import Rounding, Scaling, full_scale

Window: TypeAlias = str | tuple[Any, ...] | ArrayLike


@dataclass(frozen=True, eq=False)
class FFTResult:
    """One transformed frame. With ideal arithmetic, plain fractions take the place of words."""

    spectrum: Array
    """The DFT of the windowed input in ``numpy.fft.fft``'s scale and order."""
    mantissa: Array
    """The output words: ``spectrum = mantissa * 2.0**(exponent - arithmetic_bits + 1)``."""
    exponent: int
    """The block exponent: how often the data were halved."""
    clipped: int
    """How many input values were clipped, by the A/D or on entering the arithmetic's word.
    Real and imaginary parts count separately."""
    input: Array
    """The words that enter the first stage: converted, windowed and in bit-reversed order."""
    stages: tuple[Stage, ...]
    """Each stage's data, overflows and exponent."""


class PipelineFFT:
    r"""A radix-2 decimation-in-time FFT in integer arithmetic, exact to the bit.

    It approximates :math:`X(k) = \sum_m h(m)\, x(m)\, e^{-2\pi j k m / n}` for a window :math:`h`.
    The input, the window and the twiddles are rounded and clipped to their own word lengths, so
    +1 becomes 2047/2048 at 12 bits. The windowed samples are cut to the arithmetic's word, put in
    bit-reversed order and passed through :math:`\log_2 n` calls of `stage`.

    The parameters can be read as attributes. To change one, use `replace`.

    Parameters
    ----------
    n : int
        The number of points: a power of two from 1 to 65,536.
    adc_bits, window_bits, twiddle_bits, arithmetic_bits : int or None
        Word lengths, sign included, from 2 (3 for the arithmetic) to 32, so that no product can
        overflow int64. ``None`` makes a unit ideal: double precision, with no limit on range.
    window : str, tuple or array_like
        What ``scipy.signal.get_window`` takes, such as ``"boxcar"`` or ``("kaiser", 10)``, for
        the periodic window; or n real values, within ±1 unless the window is ideal.
    rounding : {"round", "truncate", "even"}
        How the arithmetic shortens products and halves, as in `quantize`. The A/D and the two
        ROMs always round.
    scaling : {"conditional", "unconditional", "none"}
        Conditional scaling halves a stage's input and tries again for as long as an output
        overflows. Unconditional scaling halves once before every stage. With that or with none,
        an overflow wraps round as in hardware, and the stage counts it.

    Attributes
    ----------
    twiddles : ndarray, shape (n/2,)
        The ROM of :math:`e^{-2\pi j k / n}`: complex with whole parts, or fractions if ideal.
    window : ndarray, shape (n,)
        The ROM of the window: integers, or fractions if ideal.
    ideal_window : ndarray, shape (n,)
        The window before rounding.

    Examples
    --------
    >>> result = PipelineFFT(4, window="boxcar").run([0.5, 0.5, 0.5, 0.5])
    >>> result.spectrum.real.round(2), result.exponent
    (array([2., 0., 0., 0.]), 1)
    >>> [stage.overflows for stage in result.stages]
    [0, 1]
    """

    def __init__(
        self,
        n: int = 256,
        *,
        adc_bits: int | None = 12,
        window_bits: int | None = 12,
        twiddle_bits: int | None = 12,
        arithmetic_bits: int | None = 16,
        window: Window = "blackmanharris",
        rounding: Rounding = "round",
        scaling: Scaling = "conditional",
    ) -> None:
        self.n = n = _words.points("n", n)
        self.adc_bits = _unit("adc_bits", adc_bits)
        self.window_bits = _unit("window_bits", window_bits)
        self.twiddle_bits = _unit("twiddle_bits", twiddle_bits)
        self.arithmetic_bits = _unit("arithmetic_bits", arithmetic_bits, _words.MIN_ARITHMETIC_BITS)
        self.rounding, self.scaling = rounding, scaling
        self._stages = Stages(n, self.arithmetic_bits, self.twiddle_bits, rounding, scaling)
        self._order = bit_reversal(n)
        self.twiddles = frozen(_words.join(self._stages.rom))
        self.ideal_window = frozen(_window(window, n))
        self.window = frozen(_window_rom(self.ideal_window, self.window_bits))
        self._options = {
            "n": n,
            "adc_bits": self.adc_bits,
            "window_bits": self.window_bits,
            "twiddle_bits": self.twiddle_bits,
            "arithmetic_bits": self.arithmetic_bits,
            "window": window if _is_named(window) else self.ideal_window,
            "rounding": rounding,
            "scaling": scaling,
        }

    def __setattr__(self, name: str, value: object) -> None:
        if "_options" in vars(self):
            raise AttributeError(f"a PipelineFFT cannot be changed; use replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={reprlib.repr(v)}" for name, v in self._options.items())
        return f"PipelineFFT({options})"

    def replace(self, **changes: Any) -> "PipelineFFT":
        """Return a transform that differs from this one in the given parameters."""
        options: dict[str, Any] = self._options | changes
        return PipelineFFT(**options)

    def run(self, x: ArrayLike) -> FFTResult:
        """Transform one frame of n real or complex samples, and keep every stage.

        Full scale is 1, whatever the type: the integer 3 means 3.0, and not an A/D code. Divide
        int16 audio by 32768 first. Clipping is counted in the result, and integers beyond ±1 that
        are clipped also draw a warning.
        """
        samples = _validate.vector("x", x, complex_ok=True)
        if len(samples) != self.n:
            raise ValueError(f"x must have n = {self.n} samples, got {len(samples)}")
        frames, clipped = self._load(samples[None])
        _warn_of_codes("x", x, clipped)
        parts, exponent, stages = frames[0], 0, []
        for number in range(1, self._stages.count + 1):
            parts, stage = self._stages.run_one(parts, number, exponent)
            exponent = stage.exponent
            stages.append(stage)
        mantissa = _words.join(parts)
        spectrum = mantissa * (2.0**exponent / full_scale(self.arithmetic_bits))
        first = frozen(_words.join(frames[0]))
        return FFTResult(
            frozen(spectrum), frozen(mantissa), exponent, clipped, first, tuple(stages)
        )

    def spectra(self, frames: ArrayLike) -> Array:
        """Return ``run(frame).spectrum`` for each row of `frames` (m, n), many times faster.

        Only `run` counts clipping and overflows.
        """
        samples = _validate.array("frames", frames, complex_ok=True)
        if samples.ndim != 2 or samples.shape[1] != self.n:
            raise ValueError(f"frames must have shape (m, {self.n}), got {samples.shape}")
        words, clipped = self._load(samples)
        _warn_of_codes("frames", frames, clipped)
        return self._stages.run_all(words)

    def _load(self, samples: Array) -> tuple[Array, int]:
        """Return the first stage's input (m, 2, n) for frames (m, n), and the number clipped."""
        from . import _kernels

        bits = self.arithmetic_bits
        frames = np.empty((len(samples), 2, self.n), float if bits is None else np.int64)
        clipped = _kernels.load(
            np.require(samples, complex, "C").view(float),
            np.repeat(self.window, 2),
            self._order,
            frames,
            self.adc_bits,
            sum(b - 1 for b in (self.adc_bits, self.window_bits) if b is not None),
            bits,
            _words.ROUNDINGS.index(self.rounding),
        )
        return frames, clipped


def _unit(name: str, bits: int | None, minimum: int = 2) -> int | None:
    return None if bits is None else _words.word_length(name, bits, minimum)


def _is_named(window: Any) -> bool:
    name = window[0] if isinstance(window, tuple) and window else window
    return isinstance(name, str)


def _window(window: Window, n: int) -> Array:
    if _is_named(window):
        from scipy.signal import get_window

        try:
            window = get_window(window, n)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"window must be one that scipy.signal.get_window knows, "
                f"got {reprlib.repr(window)}: {error}"
            ) from None
    values = _validate.vector("window", window)
    if len(values) != n:
        raise ValueError(f"window must have n = {n} values, got {len(values)}")
    return values


def _window_rom(values: Array, bits: int | None) -> Array:
    if bits is None:
        return values
    if (peak := abs(values).max()) > 1 + 1e-6:  # the flat-top window peaks at 1.000000003
        raise ValueError(f"window must lie within ±1 to fit its ROM, got a peak of {peak:g}")
    return _words.to_words(values, bits)[0]


def _warn_of_codes(name: str, samples: ArrayLike, clipped: int) -> None:
    """Integers beyond full scale were most likely meant as A/D codes."""
    if not clipped:
        return
    values = np.asarray(samples)
    if values.dtype.kind in "iu" and (values.max() > 1 or values.min() < -1):
        warnings.warn(
            f"{name} holds integers, and {clipped} were clipped because full scale is 1; "
            "divide b-bit codes by 2**(b - 1), and so int16 audio by 32768",
            stacklevel=3,
        )
