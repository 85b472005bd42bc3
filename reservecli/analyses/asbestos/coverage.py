"""From the `coverage`, `block` and `treaties` tables to each insured's programme."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import cast

import numpy as np

from reservecli.analyses.asbestos.claims import InsuredClaims
from reservecli.analyses.asbestos.columns import Block, Insureds, Policies, Tables, TreatyTerms
from reservecli.analyses.asbestos.guesses import Guess, guesses_in, seem_claimants
from reservecli.analyses.base import Outcome
from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.asbestos.chart import Chart, Cover, build_cover
from reservecli.core.asbestos.coverage import Rule, Treaties
from reservecli.core.asbestos.ground_up import Claims
from reservecli.core.asbestos.portfolio import Insured
from reservecli.core.asbestos.towers import ROUNDING, UNRANKED, Policy, complete_tower
from reservecli.errors import listing
from reservecli.inputs.table import natural_order

_WARNINGS = {
    "gap": "These charts have gaps, which are filled with other carriers' policies on the default terms, but "
    "by_layer and by_year need every carrier's policies",
    "outside": "The company has policies in years that have no weight in the block, and so take no cost, for",
    "bare": "Some years of the block have no cover, so their pro rata share stays with the insured, for",
    "both": "Products and non-products claims each use their own copy of the limits, so an aggregate that applies to "
    "all claims counts twice for",
    "erosion": "eroded applies to products claims only. Give nonproducts_eroded too, or 0, for",
    "paid": "Treaties apply to all payments since inception. Without paid_indemnity and paid_expense, the company's "
    "share of the eroded limits is taken as indemnity paid, for",
    "overpaid": "The company has paid more than its share of a limit, so the policy is taken as used up. If there "
    "were more occurrences, say so, for",
    "none": "The company has no share of any open policy of",
}
_NOTES = {
    "filled": "These charts have gaps, which are filled with other carriers' policies on the default terms",
    "own_years": "All the cost is spread over the company's own policy years. If the insured was exposed in others "
    "too, give block, for",
    "ranked": "Ranks follow the attachments, and the layer at the ground is the primary. Give a retention rank 0, for",
    "inferred": "Blank erosion is taken from the company's payments, or as full below an eroded layer, for",
}


@dataclass(frozen=True)
class Book:
    """The modelled insureds, in the order of their names."""

    rows: Insureds
    insureds: Sequence[Insured]
    shapes: Sequence[float]
    guesses: Sequence[Sequence[Guess]]
    treaties: Treaties
    reinsurers: Sequence[str]
    """Of each treaty, and blank where none is named."""


def read_book(tables: Tables, claims: Mapping[str, InsuredClaims], rule: Rule | None, outcome: Outcome) -> Book:
    rows = tables[Insureds]
    if rule and all(rows.rule):
        outcome.warn(f"rule has no effect: every insured has its own in {rows.table.name}.")
    coverage = tables[Policies]
    known = _read_policies(coverage)
    rows.check(np.isin(rows.insured, list(known)), "insured", f"it has no policies in {coverage.table.name}.")
    names = rows.insured
    rows = rows.take(np.array(sorted(range(len(rows)), key=lambda row: natural_order((names[row],)))))
    blocks = tables.by_insured(Block)
    terms = tables.get(TreatyTerms)
    treaties = _read_treaties(terms) if terms else Treaties.none()
    treaty_basis = np.array(terms.per if terms else [], dtype=str)

    insureds = []
    guesses = []
    remarks: dict[str, list[str]] = {remark: [] for remark in (*_WARNINGS, *_NOTES)}
    for row, name in enumerate(rows.insured):
        own_claims = claims[name].claims
        policies = _towers(coverage, known[name], float(rows.primary_limit[row]))
        block = blocks.get(name) or blocks.get("")
        years, weights = _block_years(block, policies)
        occurrences = _occurrences(rows, row, block, policies)
        basis = np.array(
            [rows.occurrence_basis[row], rows.nonproducts_occurrence_basis[row] or rows.occurrence_basis[row]]
        )
        nonproducts_share = float(rows.nonproducts_share[row])
        chart = Chart(
            policies=policies,
            rule=cast(Rule, rows.rule[row] or rule),
            years=years,
            weights=weights,
            nonproducts_share=nonproducts_share,
            occurrences=occurrences,
            by_claimant=np.where(
                basis == "", seem_claimants(occurrences, nonproducts_share, own_claims), basis == "claimant"
            ),
            treaties=treaties,
            per_occurrence=treaty_basis == "occurrence",
        )
        _require_claimant_counts(rows, row, chart, own_claims)
        cover = build_cover(chart, own_claims)
        _check_erosion(coverage, chart, cover)
        insureds.append(Insured(name, own_claims, cover.programme))
        guesses.append(list(guesses_in(chart, cover, basis == "", treaty_basis == "")))
        for remark in _remarks(chart, cover, has_block=block is not None):
            remarks[remark].append(name)
        if any(policy.rank == UNRANKED and policy.attachment == 0 and not policy.share for policy in known[name]):
            remarks["ranked"].append(name)
    outcome.warn(*(f"{text}: {listing(remarks[remark])}." for remark, text in _WARNINGS.items() if remarks[remark]))
    outcome.note(*(f"{text}: {listing(remarks[remark])}." for remark, text in _NOTES.items() if remarks[remark]))
    _mention_idle_treaties(treaties, insureds, outcome)
    shapes = [claims[name].shape for name in rows.insured]
    return Book(rows, insureds, shapes, guesses, treaties, terms.reinsurer if terms else [])


def _read_treaties(rows: TreatyTerms) -> Treaties:
    top = rows.retention + rows.limit
    for row, (year, retention) in enumerate(zip(rows.year, rows.retention, strict=True)):
        is_stacked = (rows.year == year) & (rows.retention <= retention) & (retention < top - 1e-6)
        if rows.placed[is_stacked].sum() > 1 + ROUNDING:
            raise rows.error(row, "placed", f"the {year} treaties cede more than all of this layer. Lower it.")
    expense = np.array(rows.expense)
    is_included = expense == "included"
    is_pro_rata = expense == "pro_rata"
    return Treaties(rows.year, rows.retention, rows.limit, rows.placed, rows.collectible, is_included, is_pro_rata)


def _read_policies(rows: Policies) -> dict[str, list[Policy]]:
    """By insured, in the order of year and attachment."""
    rows.check((rows.rank != 0) | (rows.share == 0), "share", "rank 0 is the insured's own retention, so it must be 0.")
    policies: dict[str, list[Policy]] = {}
    for row in np.lexsort((rows.attachment, rows.year)).tolist():
        policy = Policy(
            year=int(rows.year[row]),
            rank=int(rows.rank[row]),
            attachment=float(rows.attachment[row]),
            limit=float(rows.occ_limit[row]),
            aggregate=float(rows.agg_limit[row]),
            covers_all=rows.agg_applies[row] == "all",
            expense=rows.expense[row],
            eroded=(float(rows.eroded[row]), float(rows.nonproducts_eroded[row])),
            share=float(rows.share[row]),
            paid_indemnity=float(rows.paid_indemnity[row]),
            paid_expense=float(rows.paid_expense[row]),
            row=row,
        )
        policies.setdefault(rows.insured[row], []).append(policy)
    return policies


def _towers(rows: Policies, known: Sequence[Policy], primary_limit: float) -> list[Policy]:
    policies = []
    for _, of_year in groupby(known, key=lambda policy: policy.year):
        tower = complete_tower(list(of_year), primary_limit)
        charted = [(policy, policy.row) for policy in tower if policy.row is not None]
        for (below, _), (policy, row) in pairwise(charted):
            if policy.rank == below.rank or policy.attachment == below.attachment:
                problem = "this layer is there twice. Co-insurers share one row, with the company's part as share."
                raise rows.error(row, "rank" if policy.rank == below.rank else "attachment", problem)
            if policy.attachment < below.top * (1 - ROUNDING):
                problem = f"it overlaps the layer below, which ends at {below.top:,.0f}. Correct one of them."
                raise rows.error(row, "attachment", problem)
            if policy.rank < below.rank:
                problem = f"the layer below it has rank {below.rank}. Correct the ranks, or leave them all blank."
                raise rows.error(row, "rank", problem)
        policies += tower
    return policies


def _block_years(block: Block | None, policies: Sequence[Policy]) -> tuple[Ints, Floats]:
    """The years that have a weight, ascending, and their weights."""
    if block is None:
        years = np.arange(policies[0].year, policies[-1].year + 1)
        return years, np.ones(len(years))
    weights = np.ones(len(block))
    if not np.isnan(block.weight).all():
        block.require("weight")
        weights = block.weight
    if not weights.any():
        raise block.error(0, "weight", "every year of this block has a weight of 0. Give at least one some weight.")
    order = np.argsort(block.year)
    order = order[weights[order] > 0]
    return block.year[order], weights[order]


def _occurrences(rows: Insureds, row: int, block: Block | None, policies: Sequence[Policy]) -> Floats:
    """Hazards by policies: the block's number for the year, or else the insured's. NaN where there is none."""
    policy_years = np.array([policy.year for policy in policies])
    counts = np.empty((2, len(policies)))
    for hazard, column in enumerate(("occurrences", "nonproducts_occurrences")):
        counts[hazard] = getattr(rows, column)[row]
        if block is not None:
            for year, count in zip(block.year, getattr(block, column), strict=True):
                if not np.isnan(count):
                    counts[hazard, policy_years == year] = count
    # A number of sites says nothing of claimants, nor the other way round.
    if rows.nonproducts_occurrence_basis[row] in ("", rows.occurrence_basis[row]):
        counts[1] = np.where(np.isnan(counts[1]), counts[0], counts[1])
    return counts


def _require_claimant_counts(rows: Insureds, row: int, chart: Chart, claims: Claims) -> None:
    is_uncounted: Bools = np.isnan(chart.occurrences).all(axis=1) & chart.by_claimant & (chart.hazard_shares > 0)
    if not claims.counted and is_uncounted.any():
        column = "occurrences" if is_uncounted[0] else "nonproducts_occurrences"
        raise rows.error(row, column, "projections count no claims, so give the number of claimants here.")


def _check_erosion(rows: Policies, chart: Chart, cover: Cover) -> None:
    for hazard, column in enumerate(("eroded", "nonproducts_eroded")):
        for policy, limit in zip(chart.policies, cover.limit[hazard], strict=True):
            if policy.row is not None and policy.eroded[hazard] > limit * (1 + ROUNDING):
                problem = f"it is above the limit of {limit:,.0f}. Correct it, or give more occurrences."
                raise rows.error(policy.row, column, problem)


def _remarks(chart: Chart, cover: Cover, *, has_block: bool) -> Iterator[str]:
    """The keys of the warnings and notes that an insured calls for."""
    programme = cover.programme
    coverage = programme.coverage
    own_years = coverage.year[coverage.share > 0]
    if coverage.inserted.any():
        yield "filled" if chart.rule == "pro_rata" else "gap"
    if not has_block and (coverage.share[~coverage.inserted] > 0).all():
        yield "own_years"
    if not np.isin(own_years, chart.years).all():
        yield "outside"
    if chart.rule == "pro_rata" and not np.isin(chart.years, coverage.year).all():
        yield "bare"
    one_aggregate = any(policy.covers_all and np.isfinite(policy.aggregate) for policy in chart.policies)
    if 0 < chart.nonproducts_share < 1 and one_aggregate:
        yield "both"
    stated = np.array([policy.eroded for policy in chart.policies]).T
    if chart.nonproducts_share == 1 and (np.isnan(stated[1]) & (stated[0] > coverage.eroded[1])).any():
        yield "erosion"
    is_unstated = np.isnan([policy.paid_indemnity for policy in chart.policies])
    if len(programme.treaties) and (is_unstated & (coverage.paid[:, 0] > 0)).any():
        yield "paid"
    if cover.erosion.overpaid.any():
        yield "overpaid"
    if cover.erosion.inferred:
        yield "inferred"
    if not programme.queue.shares.any():
        yield "none"


def _mention_idle_treaties(treaties: Treaties, insureds: Sequence[Insured], outcome: Outcome) -> None:
    used = np.concatenate([insured.programme.treaties for insured in insureds])
    idle = np.setdiff1d(treaties.year, treaties.year[used])
    if len(idle):
        say = outcome.note if len(used) else outcome.warn
        say(f"The company has no open policy in these years, so their treaties recover nothing: {listing(idle)}.")
