"""Regressors from the past of a signal, and linear and nonlinear least squares."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gaitprint.plugin import Floats

# Keeps the normal equations solvable when columns repeat or are empty.
_LEAST_RIDGE = 1e-13
_FIRST_DAMPING = 1e-2
_DAMPING_RANGE = (1e-12, 1e10)
_DAMPING_STEP = 4.0
_LEAST_PROGRESS = 1e-9


def lagged(signals: Floats, lags: Sequence[int], *, start: int | None = None) -> Floats:
    """Return a row of past values for each sample from `start` on.

    A row holds every channel at the first lag, then every channel at the second, and so on. Call
    this for each bout and stack the results, so that no lag reaches across a gap.

    Args:
        signals: (samples,) or (samples, channels).
        lags: How many samples back to look; 0 is the present.
        start: The first sample to get a row: by default the longest lag, and never less. The rows
            line up with `signals[start:]`.

    Returns:
        The regressors: (samples - start, lags * channels).

    Raises:
        ValueError: If a lag is negative, or greater than `start`.
    """
    longest = max(lags, default=0)
    start = longest if start is None else start
    if min(lags, default=0) < 0 or start < longest:
        raise ValueError(f"lags must lie between 0 and start, {start}; got {list(lags)}")
    columns = signals[:, None] if signals.ndim == 1 else signals
    past = np.subtract.outer(np.arange(start, len(columns)), np.array(lags, dtype=np.int64))
    return columns.take(past, axis=0).reshape(len(past), len(lags) * columns.shape[1])


def least_squares(
    regressors: Floats, targets: Floats, *, ridge: float = 0.0, weights: Floats | None = None
) -> Floats:
    """Return the coefficients for which `regressors @ coefficients` is nearest to `targets`.

    They minimise the weighted mean squared error plus `ridge` times their own sum of squares. Add
    a column of ones for an intercept. Repeated or empty columns do no harm.

    Args:
        regressors: (samples, regressors).
        targets: (samples,) or (samples, outputs).
        ridge: In the regressors' unit, squared.
        weights: How much each sample counts: (samples,). By default, all the same.

    Returns:
        The coefficients: (regressors,) or (regressors, outputs).
    """
    shares = np.ones(len(regressors)) if weights is None else weights
    weighted = regressors.T * (shares / (shares.sum() or 1.0))
    moments = weighted @ regressors
    squares = np.diag(moments)
    penalty = ridge + np.where(squares > 0, _LEAST_RIDGE * squares, 1.0)
    return np.asarray(np.linalg.solve(moments + np.diag(penalty), weighted @ targets), np.float64)


def levenberg_marquardt(
    errors: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    *,
    ridge: float = 0.0,
    iterations: int = 100,
) -> Floats:
    """Minimise the mean square of `errors` plus `ridge` times the parameters' sum of squares.

    A step to errors that are not finite is refused, so the model may be one that can diverge.
    This solves the normal equations, which for many errors is far quicker than SciPy's MINPACK,
    and allows more parameters than errors.

    Args:
        errors: From parameters to a flat array of errors.
        jacobian: From parameters to the errors' derivatives: (errors, parameters).
        start: The first parameters.
        ridge: The weight decay.
        iterations: The most steps to take. It stops sooner when it makes no more progress.

    Returns:
        The parameters with the lowest cost that was reached.
    """

    def evaluate(parameters: Floats) -> tuple[Floats, float]:
        with np.errstate(over="ignore", invalid="ignore"):
            error = errors(parameters)
            return error, float(np.mean(error**2) + ridge * parameters @ parameters)

    best, damping, identity = start, _FIRST_DAMPING, np.eye(len(start))
    error, cost = evaluate(best)
    for _ in range(iterations):
        slopes = jacobian(best)
        curvature = slopes.T @ slopes / len(error)
        curvature += identity * (ridge + _LEAST_RIDGE * np.diag(curvature))
        gradient = slopes.T @ error / len(error) + ridge * best
        while damping < _DAMPING_RANGE[1]:
            trial = best - np.linalg.solve(curvature + damping * identity, gradient)
            trial_error, trial_cost = evaluate(trial)
            if trial_cost < cost:
                break
            damping *= _DAMPING_STEP
        else:
            return best
        if cost - trial_cost < _LEAST_PROGRESS * cost:
            return trial
        best, error, cost = trial, trial_error, trial_cost
        damping = max(damping / _DAMPING_STEP, _DAMPING_RANGE[0])
    return best
