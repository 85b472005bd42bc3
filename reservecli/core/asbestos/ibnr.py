"""IBNR on assumed business, and for insureds that have not yet made a claim."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, ratio, straight_line
from reservecli.core.asbestos.ground_up import trended
from reservecli.core.risk.layers import layer_loss


def cedant_ratios(ceded_ibnr: Floats, ceded_case: Floats) -> tuple[Floats, Bools]:
    """Each cedant's ratio of IBNR to case reserves, and where the pooled ratio stands in for a missing one."""
    own = ratio(ceded_ibnr, ceded_case)
    known = np.isfinite(own)
    return np.where(known, own, ratio(ceded_ibnr[known].sum(), ceded_case[known].sum())), ~known


def assumed_ibnr(case: Floats, ibnr_ratio: Floats, reserve: Floats, leverage: Floats, inadequacy: Floats) -> Floats:
    """Cedants by estimates: case reserve x IBNR ratio x reserve factor x leverage factor x inadequacy (section 2.2)."""
    return np.outer(case * ibnr_ratio * reserve * leverage, inadequacy)


def report_factors(pattern: Floats, trend: float) -> Floats:
    """The share reported in each future year, trended. The first year is trended once."""
    return pattern * trended(1.0, trend, len(pattern))


def emerging_cost(count: float, decay: float, cost: float, trend: float, years: int) -> Floats:
    """The cost of each future year's new defendants."""
    return trended(count, -decay, years) * trended(cost, trend, years)


def burn_rates(losses: Floats, bounds: Floats) -> Floats:
    """The share of each layer that the accounts use up. Every account counts, whether or not it gets there."""
    widths = np.diff(bounds)
    return np.asarray(layer_loss(losses[:, None], bounds[:-1], widths).mean(axis=0) / widths)


def extrapolate_burn(rates: Floats, bounds: Floats) -> Floats:
    """Fill the layers above the largest loss from a power curve through the top three that have a rate.

    They are NaN if fewer than two layers have one.
    """
    middles, filled = np.log((bounds[:-1] + bounds[1:]) / 2), rates.copy()
    top = np.flatnonzero(rates > 0)[-3:]
    if len(top) < 2:
        return np.where(rates > 0, rates, np.nan)
    intercept, slope = straight_line(middles[top], np.log(rates[top]))
    for layer in range(top[-1] + 1, len(rates)):
        filled[layer] = min(np.exp(intercept + slope * middles[layer]), filled[layer - 1])
    return filled


@dataclass(frozen=True)
class Burn:
    """Layers by estimates."""

    rates: Floats
    """NaN where none can be found."""
    observed: Bools
    """Whether some account reaches the layer. Otherwise its rate is extrapolated."""


def pooled_burn(losses: Floats, bounds: Floats) -> Burn:
    """Burn = the sum over accounts of the loss in the layer / (accounts x its width), for each column of `losses`."""
    pooled = [burn_rates(estimate, bounds) for estimate in losses.T]
    rates = np.column_stack([extrapolate_burn(estimate, bounds) for estimate in pooled])
    return Burn(rates, np.column_stack(pooled) > 0)


@dataclass(frozen=True)
class LossCosts:
    """Report years by estimates."""

    report_years: Floats
    liability: Floats
    exposure: Floats
    """Adjusted: limit x share x the chance of piercing."""

    @property
    def factors(self) -> Floats:
        return ratio(self.liability, self.exposure)

    @property
    def pooled_factor(self) -> Floats:
        return ratio(self.liability.sum(axis=0), self.exposure.sum(axis=0))


def loss_costs(report_year: Floats, liability: Floats, exposure: Floats) -> LossCosts:
    """Loss cost factor = the sum of the policies' liabilities / the sum of their adjusted exposure (Appendix III)."""
    report_years, cohort = np.unique(report_year, return_inverse=True)
    is_in_cohort = np.arange(len(report_years))[:, None] == cohort
    return LossCosts(report_years, is_in_cohort @ liability, is_in_cohort @ exposure)


def layer_exposure(attachment: Floats, limit: Floats, policies: Floats, bounds: Floats) -> Floats:
    """The limits that lie in each layer. `policies` is the count of each kind times the company's share."""
    below = layer_loss(bounds, attachment[:, None], limit[:, None])
    return np.asarray(policies @ np.diff(below, axis=1))


def chance_of_piercing(losses: Floats, attachment: Floats) -> Floats:
    """The share of accounts whose loss exceeds each attachment, linear between the losses observed."""
    points = np.unique(np.append(losses, 0.0))
    above = 1 - np.searchsorted(np.sort(losses), points, side="right") / len(losses)
    return np.asarray(np.interp(attachment, points, above))
