"""Mack's errors with the tail's error as a share of ultimate (Bardis, Gwilliam, Lowe and Malhotra, appendix D)."""

from dataclasses import replace
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.mack.prediction import prediction_error
from reservecli.core.mack.variance import StepVariance

TailDependence = Literal["common", "independent", "exhibit"]


def with_certain_tail(fit: ChainLadder) -> ChainLadder:
    """The same fit, with no error of Mack's own in its tail."""
    tail = replace(fit.selection.tail, se=0.0, sigma=0.0)
    return replace(fit, selection=replace(fit.selection, tail=tail))


def without_oldest(ultimate: Floats, latest: Floats) -> tuple[Floats, Floats]:
    """The ultimates if the oldest origin is closed, and those of them that are exposed to the tail's error."""
    return np.append(latest[0], ultimate[1:]), np.append(0.0, ultimate[1:])


def with_tail_cv(variance: StepVariance, tail_factor: float, parameter_cv: float) -> StepVariance:
    """As it is reported: the tail has no sigma, and its standard error is `parameter_cv` x its factor."""
    return replace(
        variance,
        sigma=np.append(variance.sigma[:-1], np.nan),
        factor_se=np.append(variance.factor_se[:-1], parameter_cv * tail_factor),
    )


def errors_with_tail(
    fit: ChainLadder,
    variance: StepVariance,
    exposed: Floats,
    process_cv: float,
    parameter_cv: float,
    dependence: TailDependence,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """Process and parameter standard errors by origin, with one more entry for all origins together.

    `exposed` is the ultimate that each origin's tail error is a share of. `weights` are as in `prediction_error`.
    """
    no_tail = {name: np.append(getattr(variance, name)[:-1], 0.0) for name in ("sigma", "factor_se")}
    variance = replace(variance, sigma=no_tail["sigma"], factor_se=no_tail["factor_se"])
    errors = prediction_error(fit, variance, weights=weights)
    exposed = exposed * weights
    process, parameter = errors.process_se[:-1] ** 2, errors.parameter_se[:-1] ** 2
    covariance = errors.parameter_se[-1] ** 2 - parameter.sum()
    if dependence == "exhibit":
        covariance /= fit.tail.factor**2
    elif dependence == "common":
        covariance += parameter_cv**2 * (exposed.sum() ** 2 - exposed @ exposed)
    process, parameter = process + (process_cv * exposed) ** 2, parameter + (parameter_cv * exposed) ** 2
    total_parameter = np.maximum(parameter.sum() + covariance, 0)
    return np.sqrt(np.append(process, process.sum())), np.sqrt(np.append(parameter, total_parameter))
