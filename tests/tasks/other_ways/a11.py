"""Assignment 11, solved by other methods than the master's."""

import math

import numpy as np
from scipy import optimize

from dsplab import fft


def stage_budget(clock_hz, t_states, overhead, n):
    """Start from the rate, in which the length cancels."""
    max_rate = 2 * clock_hz / (t_states + overhead * t_states)
    return [n / max_rate, max_rate, (int(n).bit_length() - 1) * n / max_rate]


def loop_time(count, clock_hz):
    """List every instruction as it runs."""
    ticks = [10, 7]
    for b in reversed(range(count)):
        ticks += [7, 8, 7, 6, 13 if b else 8]
    ticks.append(10)
    return sum(ticks), sum(tick / clock_hz for tick in ticks)


def z80_butterfly(source, target):
    """Subtract first, and keep a copy of a in bc."""
    return f"""
        LD HL,({source + 2:#x})
        LD (MUL_X),HL
        LD HL,({source + 4:#x})
        LD (MUL_Y),HL
        LD DE,(MUL_P)
        LD HL,({source:05X}h)
        LD B,H
        LD C,L
        AND A
        SBC HL,DE
        LD ({target}+2),HL
        EX DE,HL
        ADD HL,BC
        LD ({target}),HL
        RET
    """


def surviving_frames(n_frames, beat, stage_times):
    """Jump from swap to swap, by the beats that the slowest occupied unit needs."""
    waits = np.maximum.accumulate(np.ceil(np.asarray(stage_times) / beat)).astype(int)
    frames = np.cumsum(np.r_[0, np.pad(waits, (0, n_frames), mode="edge")])
    return tuple(frames[frames < n_frames])


def unpack(Z):
    """Weight each bin and its mirror, with no even and odd spectra."""
    n = len(Z)
    turns = [1j * np.exp(-1j * math.pi * k / n) for k in range(n + 1)]
    return [((1 - t) * Z[k % n] + (1 + t) * Z[-k].conjugate()) / 2 for k, t in enumerate(turns)]


def design_analyser(bandwidth, resolution, t_states, overhead):
    """Search for the length, and solve for the clock at which a stage fills a beat."""
    stages = next(s for s in range(1, 40) if 2 * bandwidth / 2 ** (s + 1) <= resolution)
    n = 2**stages
    ticks, beat = n / 2 * t_states * (1 + overhead), n / bandwidth
    return n, stages + 1, optimize.brentq(lambda clock: clock * beat - ticks, 0, 1e12)


def loudest_tones(samples, rate, n):
    """Transform all the frames at once, and compare the powers of the scaled spectra."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, n)[::n]
    spectra = fft.PipelineFFT(n).spectra(frames)[:, : n // 2 + 1]
    powers = spectra.real**2 + spectra.imag**2
    return np.fft.rfftfreq(n, 1 / rate)[powers.argmax(axis=1)], 10 * np.log10(powers.max(axis=1))
