"""Run a student's Z80 butterfly. It stands apart from its task, because students need it too."""

import re

from dsplab import fft

_ALLOWED_T_STATES = 190
_ADVICE = {
    r"[{}]": "A brace reached the assembler. Did you forget the f before the string?",
    r"#\s": "In assembly, a comment starts with a semicolon.",
    r"\(\s*(source|target)": "Only Python knows `source` and `target`: put them in braces.",
    r"\bsub\s+hl": "There is no 16-bit sub. Write `or a`, and then `sbc hl,de`.",
    r"\badd\s+(de|bc)": "A 16-bit sum always goes into hl.",
    r"\bld\s+(hl|de|bc)\s*,\s*(hl|de|bc)": "Copy a pair a byte at a time, or use `ex de,hl`.",
}


def run_butterfly(
    text: str, source: int, target: int, a: int, b: int, w: int
) -> tuple[int, int, int]:
    """Return the two results, and by how many T-states the routine is too slow."""
    # A routine may assume nothing about the registers, so start with every flag and bit set.
    registers = dict.fromkeys(("af", "bc", "de", "hl"), 0xFFFF)
    try:
        run = fft.run_z80(text, {source: [a, b, w]}, registers, max_t_states=20_000)
    except fft.Z80Error as error:
        advice = [tip for pattern, tip in _ADVICE.items() if re.search(pattern, text, re.I)]
        raise ValueError("\n".join([str(error), *advice])) from None
    if run.registers["sp"] != 0:  # The return address lies in the last two bytes of memory.
        raise ValueError("it never returns to its caller. End it with `ret`.")
    top, bottom = run.words(target, 2)
    return top, bottom, max(run.t_states - _ALLOWED_T_STATES, 0)
