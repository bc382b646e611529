"""The arithmetic in one step of the covariance recursion."""

from dataclasses import dataclass

from .. import _validate as check


@dataclass(frozen=True)
class Operations:
    """A number of real multiplications and additions.

    Examples
    --------
    >>> from dsplab import kalman
    >>> kalman.operation_counts(8, 4, 8).reduced
    Operations(multiplications=2752, additions=2480)
    """

    multiplications: int
    additions: int


@dataclass(frozen=True)
class OperationCounts:
    """The cost of one step, as returned by :func:`operation_counts`.

    Attributes
    ----------
    standard : Operations
        The gain and covariances, with the update written :math:`(I - KC)P^-`.
    economical : Operations
        The same, with the update written :math:`P^- - K(CP^-)`: the fair baseline.
    reduced : Operations
        The same by :func:`reduced_order`, not counting the transformation of the model.
    transform : Operations
        Taking the reduced-order estimate back to the original coordinates.

    Examples
    --------
    >>> from dsplab import kalman
    >>> kalman.operation_counts(8, 4, 8).economical.multiplications
    2880
    """

    standard: Operations
    economical: Operations
    reduced: Operations
    transform: Operations


def operation_counts(n_states: int, n_measurements: int, n_noises: int) -> OperationCounts:
    r"""Return Li's operation counts, and those of a more economical standard filter.

    There are :math:`n` states, :math:`m` measurements and :math:`p` process noises. Chapter 6
    counts the operations product by product: ``standard`` has :math:`n^3` more multiplications
    than ``economical``.

    Matrices are taken as real and dense, no symmetry is used, and an inverse costs :math:`m^3`.
    The transform's additions are Li's :math:`nm - 2m` (never below zero), which is :math:`m`
    fewer than a plain product of an :math:`m \times n` matrix and a vector takes.

    Parameters
    ----------
    n_states, n_measurements, n_noises : int
        Positive, with no more measurements than states. `n_noises` is the number of columns of
        :math:`\Gamma` when the process noise is written :math:`\Gamma w`.

    Examples
    --------
    >>> from dsplab import kalman
    >>> counts = kalman.operation_counts(n_states=8, n_measurements=2, n_noises=8)
    >>> counts.standard.multiplications, counts.reduced.multiplications
    (2888, 2248)
    """
    n = check.integer("n_states", n_states, minimum=1)
    m = check.integer("n_measurements", n_measurements, minimum=1, maximum=n)
    p = check.integer("n_noises", n_noises, minimum=1)
    prediction = 2 * n**3 + n**2 * p + n * p**2
    economical = prediction + m**3 + 2 * n**2 * m + 2 * n * m**2
    standard = economical + n**3
    reduced = prediction + 5 * m**3 + n**2 * m + n * m**2
    return OperationCounts(
        standard=Operations(standard, standard - n * p - 3 * n**2 - 2 * n * m),
        economical=Operations(economical, economical - n * p - 2 * n**2 - 2 * n * m),
        reduced=Operations(reduced, reduced - n * p - 2 * n**2 - 3 * n * m + m**2),
        transform=Operations(n * m, max(n * m - 2 * m, 0)),
    )
