"""Assignment 11: counting T-states, writing Z80 code, and budgeting a pipeline."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dsplab import fft
from dsplab.tasks.assignments._common import CLOSED_FORM, EXACT, speech_excerpt
from dsplab.tasks.butterfly_bench import run_butterfly
from dsplab.tasks.model import Case, Mistake, Task, Tolerance

NAME = "11-pipeline-fft"

_Array = np.ndarray
_RELATIVE = Tolerance(1e-9, 0.0, "a few operations in float64, on values far from zero")


def _budget(clock_hz: float, t_states: float, overhead: float, n: int) -> _Array:
    result = fft.timing(fft.Processor(clock_hz, t_states, overhead), n)
    return np.array([result.stage_time, result.max_sample_rate, result.latency])


def _budget_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, n, overhead in (("short", 16, 0.0), ("middling", 128, 0.1), ("long", 4096, 0.35)):
        args = rng.uniform(2e6, 8e6), int(rng.integers(300, 900)), overhead, n
        yield Case(f"a {label} transform", args)


BUDGET = Task(
    id="stage_budget",
    points=2,
    returns=("stage_time", "max_rate", "latency"),
    reference=_budget,
    examples=(Case("the paper's machine", (4e6, 680, 0.2, 256)),),
    generate=_budget_cases,
    tolerance=_RELATIVE,
    mistakes=(
        Mistake(
            "one butterfly a point",
            "A butterfly handles two points, so a stage has n/2 of them.",
            lambda clock, t_states, *rest: _budget(clock, 2 * t_states, *rest),
        ),
        Mistake(
            "overhead left out",
            "The stage takes the butterflies' time, and that fraction of it again.",
            lambda clock, t_states, overhead, n: _budget(clock, t_states, 0, n),
        ),
        Mistake(
            "rate of one processor",
            "The stage time is right. All the units work at once, so a frame leaves after every "
            "stage time, not after all the stages.",
            lambda *args: _budget(*args) / [1, np.log2(args[3]), 1],
        ),
        Mistake(
            "bandwidth given as the rate",
            "The stage time is right. The task asks for samples a second, which is twice the "
            "bandwidth.",
            lambda *args: _budget(*args) / [1, 2, 1],
        ),
        Mistake(
            "time to fill the frame included",
            "The rate is right. Count the latency from the frame's last sample.",
            lambda *args: (right := _budget(*args)) + np.array([0, 0, right[0]]),
        ),
        Mistake(
            "frames a second",
            "The stage time is right. Each frame holds n samples.",
            lambda *args: _budget(*args) / [1, args[3], 1],
        ),
        Mistake(
            "always eight stages",
            "The paper's machine is right. The number of stages depends on n.",
            lambda *args: _budget(*args) * [1, 1, 8 / np.log2(args[3])],
        ),
    ),
)

_HALVE = """
        ld hl,0x8000
        ld b,{count}
next:   ld a,(hl)
        sra a
        ld (hl),a
        inc hl
        djnz next
        ret
"""


def _loop(count: int, clock_hz: float) -> _Array:
    return fft.run_z80(_HALVE.format(count=count)).t_states * np.array([1, 1 / clock_hz])


def _loop_off_by(extra: Callable[[int], int]) -> Callable[..., _Array]:
    return lambda count, clock: _loop(count, clock) + extra(count) * np.array([1, 1 / clock])


def _loop_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, count in (
        ("one byte", 1),
        ("a few", rng.integers(2, 9)),
        ("many", rng.integers(99, 256)),
    ):
        yield Case(label, (int(count), rng.uniform(2e6, 8e6)))


LOOP = Task(
    id="loop_time",
    points=1,
    returns=("t_states", "seconds"),
    reference=_loop,
    generate=_loop_cases,
    tolerance=_RELATIVE,
    mistakes=(
        Mistake(
            "last jump counted as taken",
            "On the last pass djnz falls through, which is quicker.",
            _loop_off_by(lambda count: 5),
        ),
        Mistake(
            "no jump counted as taken",
            "One byte is right. On every pass but the last, djnz jumps, which is slower.",
            _loop_off_by(lambda count: -5 * (count - 1)),
        ),
        Mistake(
            "one djnz too many",
            "djnz runs once a pass. The time that it falls through is one of those.",
            _loop_off_by(lambda count: 13),
        ),
        Mistake("ret left out", "The return counts too.", _loop_off_by(lambda count: -10)),
        Mistake(
            "set-up repeated",
            "One byte is right. The first two instructions are outside the loop.",
            _loop_off_by(lambda count: 17 * (count - 1)),
        ),
    ),
)

_ROUTINE = """
    ld hl,({source} + 2)
    ld (MUL_X),hl
    ld hl,({source} + 4)
    ld (MUL_Y),hl
    ld de,(MUL_P)
    ld hl,({source})
    add hl,de
    ld ({target}),hl
    ld hl,({source})
    or a
    sbc hl,de
    ld ({target} + 2),hl
    ret
"""


def _routine(source: int, target: int) -> str:
    return _ROUTINE.format(source=source, target=target)


def _edited(*changes: tuple[str, str]) -> Callable[[int, int], str]:
    """The right routine, with each (old, new) replacement made in its text."""
    text = _ROUTINE
    for old, new in changes:
        text = text.replace(old, new)
    return lambda source, target: text.format(source=source, target=target)


def _routine_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, sign_a, sign_b in (
        ("positive words", 1, 1),
        ("a negative a", -1, 1),
        ("a negative product", 1, -1),
        ("both negative", -1, -1),
    ):
        addresses = int(rng.integers(0x8000, 0x9000)), int(rng.integers(0xA000, 0xB000))
        a, b, w = map(int, rng.integers(9000, [16000, 16000, 32000]) * [sign_a, sign_b, 1])
        yield Case(label, addresses, {"a": a, "b": b, "w": w})


ROUTINE = Task(
    id="z80_butterfly",
    points=3,
    returns=("top", "bottom", "T-states over the limit"),
    reference=_routine,
    execute=run_butterfly,
    generate=_routine_cases,
    tolerance=EXACT,
    mistakes=(
        Mistake(
            "carry not cleared",
            "sbc also subtracts the carry flag, which the addition may have set. Clear it first, "
            "with `or a`.",
            _edited(("    or a\n", "")),
        ),
        Mistake(
            "carry assumed clear at the start",
            "sbc also subtracts the carry flag, which may be set before your routine begins. "
            "Clear it first, with `or a`.",
            _edited(("    or a\n", "    scf\n")),
        ),
        Mistake(
            "sum used for the difference",
            "After the addition, hl holds a + t. Fetch a again before you subtract.",
            _edited(("    ld hl,({source})\n    or a", "    or a")),
        ),
        Mistake(
            "difference the wrong way round",
            "You have t − a. sbc hl,de takes de from hl.",
            _edited(("    or a\n", "    ex de,hl\n    or a\n")),
        ),
        Mistake(
            "address in place of its contents",
            "Without brackets, ld loads the number itself. Brackets mean the word at that address.",
            _edited(("ld de,(MUL_P)", "ld de,MUL_P")),
        ),
        Mistake(
            "words one byte apart",
            "A word takes two bytes, so the second output is at target + 2.",
            _edited(("{target} + 2", "{target} + 1")),
        ),
        Mistake(
            "a saved on the stack",
            "The results are right, but push and pop together take longer than loading a again.",
            _edited(
                ("    add hl,de", "    push hl\n    add hl,de"),
                ("    ld hl,({source})\n    or a", "    pop hl\n    or a"),
            ),
        ),
        Mistake(
            "address of a in place of a",
            "Without brackets, ld loads the address itself, and not the word that lies there.",
            _edited(("ld hl,({source})", "ld hl,{source}")),
        ),
        Mistake(
            "given lines left out",
            "The multiplier was never loaded. Return `start` followed by your own lines.",
            _edited(("    ld (MUL_X),hl\n", "")),
        ),
        Mistake(
            "a recovered by subtracting",
            "The results are right, but subtracting t twice takes longer than loading a again.",
            _edited(("    ld hl,({source})\n    or a", "    or a\n    sbc hl,de\n    or a")),
        ),
    ),
)


def _survivors(n_frames: int, beat: float, stage_times: _Array) -> _Array:
    n = 2 ** len(stage_times)
    run = fft.simulate_pipeline(np.zeros(n * n_frames), n / beat, stage_times, fft.PipelineFFT(n))
    return run.frames


def _survivor_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, in_beats in (
        ("every unit keeps up", [0.9, 0.8]),
        ("every unit is a little slow", [1.1, 1.1]),
        ("only the last unit is slow", [0.7, 0.6, 1.3]),
        ("one unit is very slow", [1.4, 0.6, 2.5, 0.8]),
    ):
        beat = rng.uniform(0.01, 0.03)
        times = beat * np.multiply(in_beats, rng.uniform(0.97, 1.03, len(in_beats)))
        yield Case(label, (int(rng.integers(9, 16)), beat, times))


SURVIVORS = Task(
    id="surviving_frames",
    points=3,
    returns=("frames",),
    reference=_survivors,
    generate=_survivor_cases,
    tolerance=EXACT,
    mistakes=(
        Mistake(
            "empty units take time",
            "A unit that holds no frame yet is idle, so a slow unit at the end does no harm "
            "until the first frame reaches it.",
            lambda n_frames, beat, times: np.arange(0, n_frames, np.ceil(times.max() / beat)),
        ),
        Mistake(
            "only the first unit watched",
            "All the banks swap together, so any busy unit holds up the rest.",
            lambda n_frames, beat, times: _survivors(n_frames, beat, times[:1]),
        ),
        Mistake(
            "stage times added",
            "The units work at the same time. It is the slowest that matters, not their sum.",
            lambda n_frames, beat, times: np.arange(0, n_frames, np.ceil(times.sum() / beat)),
        ),
        Mistake(
            "frames counted from 1",
            "The first frame is number 0.",
            lambda *args: _survivors(*args) + 1,
        ),
        Mistake(
            "lost frames returned",
            "These are the frames that are lost. Return the others.",
            lambda *args: np.setdiff1d(np.arange(args[0]), _survivors(*args)),
        ),
    ),
)


def _unpack(Z: _Array) -> _Array:
    return fft.unpack_real(Z)


def _unpack_with(
    Z: _Array, mirrored: Callable[[_Array], _Array] = np.conj, divisor: complex = 2j, turn: int = 1
) -> _Array:
    """The extra pass, with one choice open to replacement."""
    n = len(Z)
    k = np.arange(n + 1)
    own, other = Z[k % n], mirrored(Z[-k % n])
    return (own + other) / 2 + np.exp(-1j * np.pi * turn * k / n) * (own - other) / divisor


def _unpack_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, x in (
        ("four samples", rng.standard_normal(4)),
        ("eight samples", rng.standard_normal(8)),
        ("512 samples of speech", speech_excerpt(rng, 512)),
    ):
        yield Case(label, (np.fft.fft(fft.pack_real(x)),))


UNPACK = Task(
    id="unpack",
    points=2,
    returns=("X",),
    reference=_unpack,
    generate=_unpack_cases,
    tolerance=CLOSED_FORM,
    mistakes=(
        Mistake(
            "mirror not conjugated",
            "A real signal's spectrum is conjugate symmetric, so the mirrored bin is conjugated.",
            partial(_unpack_with, mirrored=np.asarray),
        ),
        Mistake(
            "j left in the odd samples",
            "The odd samples travelled as the imaginary part. Divide by j to get them back.",
            partial(_unpack_with, divisor=2),
        ),
        Mistake(
            "twiddles of the short transform",
            "The last butterflies belong to a transform of 2n points, so they turn half as fast.",
            partial(_unpack_with, turn=2),
        ),
        Mistake(
            "last bin left out",
            "A real signal of 2n samples has the bins 0 to n. Z is periodic, so Z[n] is Z[0].",
            lambda Z: _unpack(Z)[:-1],
        ),
        Mistake(
            "multiplied by j",
            "In Python, x / 2 * 1j multiplies by j. Write x / 2j.",
            partial(_unpack_with, divisor=-2j),
        ),
        Mistake(
            "mirror one bin out",
            "Z[::-1] pairs bin k with n − 1 − k. Its mirror is n − k, and bin 0 is its own.",
            partial(_unpack_with, mirrored=lambda bins: np.conj([*bins[1:], bins[1]])),
        ),
    ),
)


def _design_with(
    bandwidth: float,
    resolution: float,
    t_states: float,
    overhead: float,
    whole: Callable[[float], float] = np.ceil,
    packed: bool = True,
) -> _Array:
    """The design, with one choice open to replacement. The defaults are right."""
    n = 2 ** int(whole(np.log2(2 * bandwidth / resolution))) // (1 + packed)
    at_one_hertz = fft.timing(fft.Processor(1, t_states, overhead), n, packed)
    return np.array([n, at_one_hertz.n_units, bandwidth / at_one_hertz.bandwidth])


def _design(bandwidth: float, resolution: float, t_states: float, overhead: float) -> _Array:
    return _design_with(bandwidth, resolution, t_states, overhead)


def _design_cases(rng: np.random.Generator) -> Iterator[Case]:
    for label, bandwidth, bins in (
        ("vibration", 900, 70),
        ("speech", 4000, 300),
        ("music", 2e4, 2500),
    ):
        bandwidth *= rng.uniform(0.8, 1.2)
        resolution = bandwidth / bins / rng.uniform(0.95, 1.05)
        yield Case(
            label, (bandwidth, resolution, int(rng.integers(400, 900)), rng.uniform(0.1, 0.3))
        )


DESIGN = Task(
    id="design_analyser",
    points=3,
    returns=("n", "units", "clock_hz"),
    reference=_design,
    generate=_design_cases,
    tolerance=_RELATIVE,
    mistakes=(
        Mistake(
            "samples not packed",
            "Two real samples travel as one complex point, so the transform is half as long as "
            "the frame.",
            partial(_design_with, packed=False),
        ),
        Mistake(
            "transform too short",
            "Your bins are wider than the resolution allows. The rate is twice the bandwidth, "
            "and the frame's length must be rounded up to a power of two.",
            partial(_design_with, whole=np.floor),
        ),
        Mistake(
            "no unit for unpacking",
            "n is right. The extra pass needs a unit of its own.",
            lambda *args: _design(*args) - [0, 1, 0],
        ),
        Mistake(
            "frame time of n samples",
            "The sizes are right. A frame holds 2n real samples, so a stage has twice as long.",
            lambda *args: _design(*args) * [1, 1, 2],
        ),
        Mistake(
            "overhead left out",
            "The sizes are right. The clock must pay for the overhead too.",
            lambda bandwidth, resolution, t_states, _: _design(bandwidth, resolution, t_states, 0),
        ),
    ),
)


def _loudest_with(
    samples: _Array,
    rate: float,
    n: int,
    value: Callable[[fft.FFTResult], _Array] = lambda result: result.spectrum,
    last: int = 1,
) -> _Array:
    """Each frame's strongest bin, as ``value`` reads the result. The default is right."""
    transform = fft.PipelineFFT(n)
    frames = samples[: len(samples) // n * n].reshape(-1, n)
    sizes = np.abs([value(transform.run(frame))[: n // 2 + last] for frame in frames])
    return np.array([sizes.argmax(axis=1) * rate / n, 20 * np.log10(sizes.max(axis=1))])


def _loudest(samples: _Array, rate: float, n: int) -> _Array:
    return _loudest_with(samples, rate, n)


def _loudest_cases(rng: np.random.Generator) -> Iterator[Case]:
    wave = rng.uniform(0.3, 0.6) * (-1.0) ** np.arange(64) + rng.normal(0, 0.02, 64)
    yield Case("a tone at half the sample rate", (wave, 8000, 32))
    for label, count, n in (("three whole frames", 384, 128), ("samples left over", 1400, 256)):
        speech = speech_excerpt(rng, count)
        yield Case(f"speech, {label}", (0.9 * speech / np.abs(speech).max(), 16000, n))


LOUDEST = Task(
    id="loudest_tones",
    points=2,
    returns=("hertz", "level_db"),
    reference=_loudest,
    generate=_loudest_cases,
    tolerance=CLOSED_FORM,
    allowed=(fft.PipelineFFT,),
    mistakes=(
        Mistake(
            "exponent ignored",
            "The frequencies are right. Each frame has its own block exponent, so mantissas of "
            "different frames cannot be compared.",
            partial(_loudest_with, value=lambda result: result.mantissa / 2**15),
        ),
        Mistake(
            "words taken as fractions",
            "The frequencies are right. A 16-bit word stands for itself divided by 2¹⁵.",
            partial(_loudest_with, value=lambda result: result.spectrum * 2**15),
        ),
        Mistake(
            "bins twice too close",
            "The n bins span the whole sample rate, not half of it.",
            lambda samples, rate, n: _loudest(samples, rate / 2, n),
        ),
        Mistake(
            "10 log of an amplitude",
            "The frequencies are right. A magnitude takes 20 log₁₀.",
            lambda *args: _loudest(*args) / [[1], [2]],
        ),
        Mistake(
            "bin n/2 left out",
            "The bins run from 0 to n/2, both included.",
            partial(_loudest_with, last=0),
        ),
        Mistake(
            "divided by n",
            "The frequencies are right. The task asks for the DFT's own magnitude, with no "
            "division by n.",
            partial(_loudest_with, value=lambda result: result.spectrum / len(result.spectrum)),
        ),
    ),
)

TASKS = (BUDGET, LOOP, ROUTINE, SURVIVORS, UNPACK, DESIGN, LOUDEST)
