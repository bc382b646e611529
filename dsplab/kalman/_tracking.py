"""A model for a moving target, and the ellipse that shows the uncertainty of its position."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _validate as check
from .._validate import Array
from ._model import Model
from ._unroll import covariance, open_probability


def constant_velocity(dt: float, accel_var: float, noise_var: float, dimensions: int = 1) -> Model:
    """Return the model of a target whose acceleration is random, and constant within a step.

    The states are (position, velocity) of each axis in turn, and the positions are measured.
    Each axis has its own acceleration and measurement noise, all white and uncorrelated. One
    acceleration moves both the position and the velocity, so an axis's block of ``Q`` has rank one
    at most. The model has no control input. Chapter 4 builds one like it, step by step.

    Parameters
    ----------
    dt : float
        The time between measurements, positive.
    accel_var, noise_var : float
        The variances of the acceleration and of a measurement, on each axis.
    dimensions : int
        The number of independent axes, at most 100.

    Examples
    --------
    >>> from dsplab import kalman
    >>> kalman.constant_velocity(1, accel_var=4, noise_var=1).Q
    array([[1., 2.],
           [2., 4.]])
    """
    dt = check.positive("dt", dt)
    accel_var = check.number("accel_var", accel_var, minimum=0)
    noise_var = check.number("noise_var", noise_var, minimum=0)
    axes = np.eye(check.integer("dimensions", dimensions, minimum=1, maximum=100))
    gamma = np.array([dt * dt / 2, dt])
    return Model(
        A=np.kron(axes, np.array([[1, dt], [0, 1]])),
        C=np.kron(axes, np.array([[1, 0]])),
        Q=np.kron(axes, accel_var * np.outer(gamma, gamma)),
        R=noise_var * axes,
    )


def ellipse(
    mean: ArrayLike, cov: ArrayLike, probability: float = 0.95, *, n_points: int = 101
) -> Array:
    r"""Return the outline of the smallest region that holds a Gaussian point with `probability`.

    .. math:: (x - \hat{x})^T P^{-1} (x - \hat{x}) = -2 \ln(1 - \text{probability})

    Parameters
    ----------
    mean : array_like, shape (2,)
        The centre, real.
    cov : array_like, shape (2, 2), or float
        The covariance, real. A singular one gives a line or a point.
    probability : float
        Between 0 and 1, both excluded.
    n_points : int
        From 4 to 100,000. The last point repeats the first, so that the curve closes.

    Returns
    -------
    ndarray, shape (n_points, 2)

    Examples
    --------
    >>> from dsplab import kalman
    >>> kalman.ellipse([0, 0], [[4, 0], [0, 1]]).max(axis=0).round(3)
    array([4.895, 2.448])
    """
    mean = check.vector("mean", mean)
    if mean.shape != (2,):
        raise ValueError(f"mean must have shape (2,), got {mean.shape}")
    cov = covariance("cov", check.array("cov", cov), 2)
    radius = np.sqrt(-2 * np.log1p(-open_probability("probability", probability)))
    angle = np.linspace(0, 2 * np.pi, check.integer("n_points", n_points, minimum=4, maximum=10**5))
    angle[-1] = 0
    variances, axes = np.linalg.eigh(cov)
    circle = radius * np.column_stack([np.cos(angle), np.sin(angle)])
    return mean + circle * np.sqrt(variances.clip(0)) @ axes.T
