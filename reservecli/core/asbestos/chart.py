"""From all that is known of an insured's cover to a programme that can take its costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.asbestos.coverage import Coverage, Programme, Rule, Treaties, arrange, tier_of, total_limit
from reservecli.core.asbestos.erosion import Erosion, find_erosion
from reservecli.core.asbestos.ground_up import Claims, project
from reservecli.core.asbestos.occurrences import Counting
from reservecli.core.asbestos.towers import Policy


@dataclass(frozen=True)
class Chart:
    policies: Sequence[Policy]
    """Complete towers, in the order of year and attachment."""
    rule: Rule
    years: Ints
    """Those of the block that have a weight, ascending."""
    weights: Floats
    nonproducts_share: float
    occurrences: Floats
    """Hazards by policies, and NaN where no number is given."""
    by_claimant: Bools
    """By hazard: whether each claimant is an occurrence."""
    treaties: Treaties
    per_occurrence: Bools
    """By treaty."""
    erosion_across_years: bool = True
    overrule_erosion: bool = False

    @property
    def hazard_shares(self) -> Floats:
        return np.array([1 - self.nonproducts_share, self.nonproducts_share])

    def with_guessed_expense(self, expense: str) -> "Chart":
        policies = [replace(policy, expense=expense) if policy.guessed else policy for policy in self.policies]
        return replace(self, policies=policies)


@dataclass(frozen=True)
class Cover:
    programme: Programme
    erosion: Erosion
    limit: Floats
    """Hazards by policies: the most that each can ever pay. By claimant that is its aggregate, or infinite."""


def build_cover(chart: Chart, claims: Claims) -> Cover:
    policies = chart.policies
    year = np.array([policy.year for policy in policies])
    rank = np.array([policy.rank for policy in policies])
    occurrence_limit = np.array([policy.limit for policy in policies])
    aggregate = np.array([policy.aggregate for policy in policies])
    is_capped = np.array([(True, policy.covers_all) for policy in policies]).T
    by_claimant = chart.by_claimant[:, None]

    fixed_counts = np.nan_to_num(chart.occurrences, nan=1.0)
    limit = total_limit(occurrence_limit, np.where(by_claimant, np.inf, fixed_counts), aggregate, is_capped)
    tier = None
    if chart.rule != "pro_rata" and chart.erosion_across_years:
        tier = np.where(np.isin(year, chart.years), tier_of(rank, chart.rule), 0)
    erosion = find_erosion(
        policies, limit, chart.hazard_shares, chart.by_claimant, tier, overrule=chart.overrule_erosion
    )

    # A projection that counts no claims is held as one claim in all, so the occurrences are all per that claim.
    claim_count = claims.expected_count if claims.counted else 1.0
    per_claim = fixed_counts
    if claims.counted:
        per_claim = np.fmin(chart.occurrences / (claim_count or 1.0), chart.hazard_shares[:, None])
    expected_limit = np.minimum(limit, erosion.eroded + claim_count * per_claim * occurrence_limit)
    coverage = Coverage(
        year=year,
        rank=rank,
        attachment=np.array([policy.attachment for policy in policies]),
        occurrence_limit=occurrence_limit,
        limit=np.where(by_claimant, expected_limit, limit),
        eroded=erosion.eroded,
        inside=np.array([policy.expense_is_inside for policy in policies]),
        excluded=np.array([policy.expense == "excluded" for policy in policies]),
        share=np.array([policy.share for policy in policies]),
        paid=erosion.paid,
        inserted=np.array([policy.row is None for policy in policies]),
    )
    programme = arrange(coverage, chart.rule, chart.years, chart.weights, chart.nonproducts_share, chart.treaties)
    if (chart.by_claimant & (chart.hazard_shares > 0)).any() or chart.per_occurrence[programme.treaties].any():
        counts = np.where(by_claimant, per_claim, fixed_counts)
        programme = _counting_occurrences(programme, chart, claims, counts, limit - erosion.eroded)
    return Cover(programme, erosion, limit)


def _counting_occurrences(
    programme: Programme, chart: Chart, claims: Claims, counts: Floats, left: Floats
) -> Programme:
    """`counts` and `left` are hazards by policies."""
    coverage = programme.coverage
    entries = programme.hazard, programme.policy
    is_funded = programme.policy >= 0
    renews = is_funded & chart.by_claimant[programme.hazard]
    hazards = np.flatnonzero(chart.hazard_shares)
    # A year of the block that has no policy cedes nothing, so any count will do for it.
    first_of_year = np.minimum(np.searchsorted(coverage.year, chart.years), len(coverage.year) - 1)
    closures = None
    if not claims.counted:
        yearly_cost = project(claims)[2].sum(axis=(1, 2))
        closures = yearly_cost / (yearly_cost.sum() or 1.0)
    counting = Counting(
        by_claimant=chart.by_claimant[hazards],
        counts=counts[hazards][:, first_of_year],
        per_claim=np.where(renews, (counts * coverage.occurrence_limit)[entries], np.inf),
        per_occurrence=chart.per_occurrence[programme.treaties],
        closures=closures,
    )
    queue = programme.queue._replace(left=np.where(is_funded, left[entries], np.inf))
    return replace(programme, queue=queue, counting=counting)
