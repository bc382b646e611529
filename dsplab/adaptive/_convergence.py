"""Which steps converge, and how fast."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._validate import Array
from ._modes import Modes, choice, step
from ._moments import fourth_moment, moments, regulariser


@dataclass(frozen=True)
class StepBounds:
    r"""Upper limits on :math:`\mu` in the LMS update, as returned by :func:`step_bounds`.

    Attributes
    ----------
    mean : float
        :math:`1/\lambda_{\max}`. Below it steepest descent converges, and so does the *mean* of
        the LMS weights, whose variance may still grow without limit.
    mean_square : float
        Below it the MSE of LMS settles, if the tap vectors are independent and Gaussian.
    rule_of_thumb : float
        :math:`1/(3\operatorname{tr}R)`. It needs only the input's power, and is never above
        `mean_square`. A delay line with strongly coloured input needs a smaller step still.

    Examples
    --------
    >>> from dsplab import adaptive
    >>> adaptive.step_bounds([2, 0]).mean
    0.5
    """

    mean: float
    mean_square: float
    rule_of_thumb: float


def step_bounds(r_xx: ArrayLike, *, complex_data: bool | None = None) -> StepBounds:
    r"""Find the largest steps for which LMS, :math:`w \leftarrow w + 2\mu e x^*`, converges.

    The mean-square bound is the least :math:`\mu` with

    .. math:: \sum_p \frac{\mu\lambda_p}{1 - c\,\mu\lambda_p} = 1,

    where :math:`c` is 2 for real input and 1 for circular complex input. For :math:`N` taps and
    white input of unit power that is :math:`1/(N + c)`.

    It is exact if successive tap vectors are independent and Gaussian. Those of a delay line
    share all but one sample, so a loud stretch of input makes many steps in a row overshoot, and
    **the error bursts well below this bound**. Measured on 20 runs of 100,000 samples, with 16
    taps and real Gaussian input of unit power:

    ================ ======================= ==========================
    input            follows the theory at   bursts dominate the MSE at
    ================ ======================= ==========================
    white            0.25 of the bound       0.6 of the bound
    AR(1), pole 0.9  0.1 of the bound        0.25 of the bound
    ================ ======================= ==========================

    For that coloured input even the rule of thumb is too large.

    Parameters
    ----------
    r_xx : array_like, shape (N,) or (N, N)
        As for :func:`eigenvalues`.
    complex_data : bool, optional
        Whether the input is complex. By default, whether `r_xx` has a complex type.

    Returns
    -------
    StepBounds
        All three are ``inf`` for silence.

    Examples
    --------
    With 16 taps and white input, the bound on the mean is 18 times too generous:

    >>> from dsplab import adaptive
    >>> bounds = adaptive.step_bounds([1] + [0] * 15)
    >>> bounds.mean, round(bounds.mean_square, 4), round(bounds.rule_of_thumb, 4)
    (1.0, 0.0556, 0.0208)
    """
    modes = Modes.of(r_xx)
    c = fourth_moment(complex_data, modes.matrix)
    if not modes.excited.size:
        return StepBounds(np.inf, np.inf, np.inf)
    largest = float(modes.values[-1])
    ratios = modes.values / largest
    # The largest eigenvalue alone brings the sum to 1 at mu * largest = 1 / (1 + c).
    root = scipy.optimize.brentq(
        lambda m: np.sum(m * ratios / (1 - c * m * ratios)) - 1, 0, 1.01 / (1 + c)
    )
    return StepBounds(1 / largest, root / largest, 1 / (3 * float(modes.values.sum())))


def mode_factors(
    r_xx: ArrayLike,
    mu: float,
    algorithm: str = "lms",
    formula: str = "gaussian",
    *,
    eps: float = 0.0,
    complex_data: bool | None = None,
) -> Array:
    r"""Return the factor by which each mode of the mean weight error is multiplied in one step.

    For steepest descent and LMS it is :math:`1 - 2\mu\lambda_p`. A negative factor makes the mode
    alternate in sign, and one below −1 makes it grow. For MLMS, Zhang and Bao put
    :math:`\operatorname{tr}R` in place of :math:`\|\mathbf x\|^2`, which gives

    .. math:: 1 - \frac{2\mu\lambda_p}{1 + 2\mu\operatorname{tr}R}.

    Parameters
    ----------
    r_xx : array_like, shape (N,) or (N, N)
        As for :func:`eigenvalues`.
    mu : float
        The step, as the filter takes it.
    algorithm : {"lms", "nlms", "mlms"}
        "lms" serves for steepest descent too.
    formula : {"gaussian", "17"}
        "gaussian" is exact for independent Gaussian tap vectors. "17", for MLMS only, is the
        paper's form above, which is close when many eigenvalues share the power.
    eps : float
        The regulariser of NLMS.
    complex_data : bool, optional
        Whether the input is complex. By default, whether `r_xx` has a complex type.

    Returns
    -------
    ndarray, shape (N,)
        In the order of :func:`eigenvalues`, so the least eigenvalue's comes first.

    Examples
    --------
    >>> from dsplab import adaptive
    >>> adaptive.mode_factors([1, 0.8], 0.5)
    array([ 0.8, -0.8])
    """
    return 1 - _pull(r_xx, mu, algorithm, formula, eps, complex_data)


def time_constants(
    r_xx: ArrayLike,
    mu: float,
    algorithm: str = "lms",
    formula: str = "gaussian",
    *,
    eps: float = 0.0,
    complex_data: bool | None = None,
) -> Array:
    r"""Return the samples in which each mode of the mean weight error falls to :math:`1/e`.

    .. math:: \tau_p = -1 / \ln|f_p|

    Here :math:`f_p` is from :func:`mode_factors`. For LMS with a small step,
    :math:`\tau_p \approx 1/(2\mu\lambda_p)`, and the mode's share of the MSE falls in half that
    time. For MLMS, ``formula="17"`` is Zhang and Bao's equation (17), with
    :math:`t = \mu\operatorname{tr}R`:

    .. math:: \tau_p = 1 \Big/ \ln\frac{1 + 2t}{1 + 2t - 2\mu\lambda_p}

    Parameters
    ----------
    r_xx, mu, algorithm, formula, eps, complex_data
        As for :func:`mode_factors`.

    Returns
    -------
    ndarray, shape (N,)
        In the order of :func:`eigenvalues`. A mode that alternates in sign has the time constant
        of its envelope, and one that is gone in a single step has 0. A mode that never decays,
        because its eigenvalue is zero or the step is too large, has ``inf``.

    Examples
    --------
    >>> from dsplab import adaptive
    >>> adaptive.time_constants([1, 0.8], 0.01).round(1)
    array([249.5,  27.3])
    """
    pull = _pull(r_xx, mu, algorithm, formula, eps, complex_data)
    loss = np.minimum(pull, 2 - pull)  # 1 - |factor|, without rounding a small pull away
    with np.errstate(divide="ignore"):
        return np.where(loss > 0, -1 / np.log1p(-loss), np.inf)


def _pull(
    r_xx: ArrayLike, mu: float, algorithm: str, formula: str, eps: float, complex_data: bool | None
) -> Array:
    """Return one minus each mode's factor."""
    choice("algorithm", algorithm, "lms", "nlms", "mlms")
    choice(f"formula for {algorithm}", formula, "gaussian", *["17"] * (algorithm == "mlms"))
    modes, mu, eps = Modes.of(r_xx), step(mu), regulariser(algorithm, eps)
    c = fourth_moment(complex_data, modes.matrix)
    if formula == "17":
        return modes.values / (0.5 / mu + modes.values.sum())
    pull = np.zeros(len(modes.values))
    if modes.excited.size:
        pull[modes.values > 0] = moments(modes.excited, mu, algorithm, eps, c).pull
    return pull
