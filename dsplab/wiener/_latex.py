"""Formulas for display in a notebook."""

import numpy as np

from .._validate import Array

_MOST_TERMS = 6


def number(value: float) -> str:
    """Format to four significant digits, or more where four would round it to exactly one."""
    digits = 4
    while digits < 12 and abs(float(f"{value:.{digits}g}")) == 1 and abs(abs(value) - 1) > 1e-12:
        digits += 1
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    power = f"10^{{{int(exponent)}}}"
    return mantissa[:-1] + power if mantissa in ("1", "-1") else rf"{mantissa} \times {power}"


def _term(c: complex, power: int) -> str:
    """Format c z^power with its sign in front."""
    if abs(c.real) < 1e-12 * abs(c):
        sign, size = "-" if c.imag < 0 else "+", f"{number(abs(c.imag))}j"
    elif abs(c.imag) > 1e-12 * abs(c):
        sign, size = "+", f"({number(c.real)} {'-' if c.imag < 0 else '+'} {number(abs(c.imag))}j)"
    else:
        sign, size = "-" if c.real < 0 else "+", number(abs(c.real))
    if power == 0:
        return f"{sign} {size}"
    z = "z" if power == 1 else f"z^{{{power}}}"
    return f"{sign} {z}" if size == "1" else rf"{sign} {size}\,{z}"


def _terms(coefficients: Array, lead: int, step: int) -> list[str]:
    kept = np.flatnonzero(abs(coefficients) > 1e-12 * abs(coefficients).max())
    terms = [_term(complex(coefficients[k]), lead + step * int(k)) for k in kept]
    if len(terms) <= _MOST_TERMS:
        return terms
    # Show the start, unless the weight lies further on, as in a smoother.
    sizes, dots = abs(coefficients[kept]), r"+ \cdots"
    matters = sizes > 1e-3 * sizes.max()
    start = 0 if matters[0] or sizes[0] == 1 else min(int(sizes.argmax()) - 1, len(terms) - 3)
    rest = terms[start + 3 :]
    if len(rest) > 1:
        rest = [dots, rest[-1]] if matters[-1] else [dots]
    return [dots] * (start > 0) + terms[start : start + 3] + rest


def polynomial(coefficients: Array, lead: int = 0, step: int = -1) -> str:
    """Format the sum of c[k] z^(lead + step k), without negligible terms, abridged if long."""
    text = " ".join(_terms(coefficients, lead, step)) or "+ 0"
    return text[2:] if text[0] == "+" else "-" + text[2:]


def product(*factors: str) -> str:
    """Join factors, leaving out ones and bracketing sums."""
    kept = [factor for factor in factors if factor != "1"]
    if len(kept) <= 1:
        return kept[0] if kept else "1"
    return r"\,".join(f"({f})" if " + " in f or " - " in f or f[0] == "-" else f for f in kept)


def fraction(top: str, bottom: str) -> str:
    return top if bottom == "1" or top == "0" else rf"\frac{{{top}}}{{{bottom}}}"


def mse(value: float) -> str:
    return rf"\mathrm{{MSE}} = {number(value)}"


def display(*formulas: str) -> str:
    """Set the formulas one under another, so that a phone shows the start of each."""
    lines = r" \\ &".join(formulas)
    text = lines if len(formulas) == 1 else rf"\begin{{aligned}} &{lines} \end{{aligned}}"
    return rf"$\displaystyle {text}$"


def plain(coefficients: Array) -> str:
    """Format coefficients for ``repr``, abridged if long."""
    items = [f"{c:.8g}" for c in coefficients]
    return f"[{', '.join(items if len(items) <= 12 else [*items[:4], '...', *items[-2:]])}]"
