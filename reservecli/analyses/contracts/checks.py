"""What a reviewer should look at, contract by contract."""

from collections.abc import Iterator

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.contracts import tables
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.dates import date_texts, named
from reservecli.analyses.contracts.inputs import Inputs
from reservecli.core.arrays import Bools, Floats
from reservecli.core.contracts.position import YEARS
from reservecli.core.contracts.reserving import Projection, Reserved
from reservecli.errors import listing

Check = tuple[str, Bools, str]
"""Its name, the contracts that it flags, and what it means."""

_FAR_RATIO, _FAR_LAG, _FEWEST_PEERS = 0.25, 0.15, 5
_ROUNDING = 1e-9
_FOR_THE_RECORD = ("selected_loss_ratio", "scenario_below_paid", "lag_fell")
"""These do not suggest a mistake, so they are notes."""


def add_checks(outcome: Outcome, inputs: Inputs, projection: Projection, reserved: Reserved) -> None:
    book = inputs.book
    for name, flagged, message in (*_of_experience(inputs, projection, reserved), *_of_assumptions(inputs)):
        if flagged.any():
            contracts = named(book.names, np.flatnonzero(flagged))
            outcome.add(tables.CHECKS, contract=contracts, check=name, message=message)
            (outcome.note if name in _FOR_THE_RECORD else outcome.warn)(f"{listing(contracts, 4)}: {message}")


def _of_experience(inputs: Inputs, projection: Projection, reserved: Reserved) -> Iterator[Check]:
    book, now, pieces = inputs.book, inputs.now, inputs.now.pieces

    def of_units(flagged: Bools) -> Bools:
        return book.total(now.contract, flagged.astype(float)) > 0

    slack = _ROUNDING * (reserved.term_premium + np.abs(reserved.gross_incurred))
    selected = ~np.isnan(book.selected_loss_ratio)
    yield (
        "no_experience",
        of_units(np.isnan(now.valued) & (now.earned_premium > 0)),
        "A year with exposure has no row of experience, and is taken to have had no loss.",
    )
    yield (
        "stale_experience",
        of_units(now.valued < now.valuation),
        "The latest row is older than the valuation, so the reserve stands at that row's date.",
    )
    by_exposure = book.premium * book.total(pieces.contract, pieces.earned_share)
    yield (
        "premium_off_plan",
        np.abs(reserved.earned_premium - by_exposure) > _FAR_RATIO * by_exposure + slack,
        "The earned premium is over 25% from the premium times the share of exposure earned.",
    )
    yield "negative_ibnr", reserved.ultimate < reserved.incurred - slack, "The ultimate is below the incurred loss."
    yield "paid_above_incurred", of_units(now.paid > now.incurred + slack[now.contract]), "Paid is above incurred."
    yield (
        "paid_lag_above_incurred",
        of_units(projection.paid_lag > projection.incurred_lag + _ROUNDING),
        "The paid lag is above the incurred lag.",
    )
    yield (
        "no_chain_ladder",
        of_units(projection.used != projection.asked) & ~selected,
        "The lag is zero, so Bornhuetter-Ferguson stands in for the chain ladder.",
    )
    featured = inputs.terms.featured
    yield (
        "no_distribution",
        featured & (book.distribution < 0),
        "There is no distribution, so the features are valued at the point estimate only.",
    )
    scenarios = reserved.scenarios
    below = (
        scenarios.losses(reserved.term_ultimate, reserved.collapse) < (reserved.gross_paid - slack)[scenarios.contract]
    )
    yield (
        "scenario_below_paid",
        featured & (book.distribution >= 0) & (scenarios.mean(below.astype(float)) > 0),
        "A scenario is below the loss paid so far. A smaller collapse would remove it.",
    )
    if prior := inputs.prior:
        absent = (prior.valued != prior.valuation) & (prior.earned_premium > 0)
        yield (
            "no_prior_experience",
            book.total(prior.contract, absent.astype(float)) > 0,
            "A year has no row at the prior valuation, so its actual and expected are not for that period alone.",
        )
        keys = [position.pieces.contract * YEARS + position.pieces.year for position in (prior, now)]
        _, then, here = np.intersect1d(keys[0], keys[1], return_indices=True)
        before, after = (position.piece_lags(book.curves, book.patterns["incurred"]) for position in (prior, now))
        fell = book.total(pieces.contract[here], (after[here] < before[then] - _ROUNDING).astype(float)) > 0
        yield "lag_fell", fell, "An incurred lag is lower than at the prior valuation."
    yield "selected_loss_ratio", selected, "A selected loss ratio overrides the method."


def _of_assumptions(inputs: Inputs) -> Iterator[Check]:
    book = inputs.book
    falls = np.array([(np.diff(pattern.developed) < -_ROUNDING).any() for pattern in book.curves.patterns])
    yield (
        "falling_pattern",
        falls[book.patterns["incurred"]] | falls[book.patterns["paid"]],
        "A pattern falls with age. No lag is taken as above 100%.",
    )
    days = zip(date_texts(book.cover.inception, end=False), date_texts(book.cover.expiry), strict=True)
    yield (
        "expiry_on_anniversary",
        np.array([first != last and first[4:] == last[4:] for first, last in days]),
        "Cover runs a day past whole years. The expiry is the last day covered, such as 31 December.",
    )
    # One shape often serves contracts of many sizes, and then its mean says nothing about any of them.
    alone = (book.distribution >= 0) & (np.bincount(book.distribution + 1)[book.distribution + 1] == 1)
    mean = np.array([one.mean for one in book.distributions])[book.distribution]
    priced = book.priced_loss_ratio * book.premium
    yield (
        "distribution_mean",
        alone & (np.abs(mean - priced) > 0.01 * priced),
        "The distribution's mean is over 1% from the priced loss. Only its shape is used.",
    )
    lag = book.curves.at(book.patterns["incurred"], np.full(len(book), 24.0))
    renewed, last = book.renews >= 0, book.renews
    yield (
        "loss_ratio_fell_with_rates",
        renewed & (book.rate_change < 0) & (book.loss_ratio < book.loss_ratio[last] - _ROUNDING),
        "The loss ratio is below that of the contract renewed, although rates fell.",
    )
    for name, words, (ratios, lags) in (
        (
            "renewal",
            "that of the contract renewed",
            [np.where(renewed, x[last], np.nan) for x in (book.loss_ratio, lag)],
        ),
        ("peers", "the median of its line and type", [_peer_median(book, x) for x in (book.loss_ratio, lag)]),
    ):
        far = np.abs(book.loss_ratio - ratios) > _FAR_RATIO * ratios
        yield f"loss_ratio_unlike_{name}", far, f"The loss ratio is over 25% from {words}."
        far = np.abs(lag - lags) > _FAR_LAG
        yield f"pattern_unlike_{name}", far, f"The incurred lag at 24 months is over 15 points from {words}."


def _peer_median(book: Book, values: Floats) -> Floats:
    _, group, sizes = np.unique(book.peers, return_inverse=True, return_counts=True)
    ordered, first = values[np.lexsort((values, group))], np.cumsum(sizes) - sizes
    medians = (ordered[first + (sizes - 1) // 2] + ordered[first + sizes // 2]) / 2
    return np.where((book.peers >= 0) & (sizes[group] >= _FEWEST_PEERS), medians[group], np.nan)
