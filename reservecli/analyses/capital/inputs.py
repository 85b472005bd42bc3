"""Builds the book from whichever input was given."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.capital.book import MAX_LINES, Book, check_names, chosen_lines
from reservecli.analyses.capital.scenario_table import read_scenarios
from reservecli.analyses.capital.settings import CapitalSettings, MixLines, NamedLines, OptimalMix, Sources, Split
from reservecli.analyses.capital.tables import CORRELATIONS, MIX
from reservecli.analyses.common.correlation import correlation_matrix
from reservecli.analyses.handover import Handover
from reservecli.core.capital.mix import best_counts, best_sizes
from reservecli.core.capital.moments import Moments, split_line
from reservecli.core.capital.scenarios import Outcomes
from reservecli.errors import InputError, listing
from reservecli.inputs.table import simplify


def load_book(context: Context[CapitalSettings]) -> Book | None:
    settings = context.settings
    if settings.scenarios:
        book = read_scenarios(context, settings.scenarios)
    elif settings.source:
        book = _upstream(context, settings.source)
    elif settings.sources:
        book = _sources(Sources.read(context, settings.sources, "sources"), context)
    elif settings.optimal_mix:
        book = _best_mix(settings.optimal_mix, context)
    else:
        return None
    if isinstance(risks := book.risks, Outcomes) and np.ptp(risks.total) <= 1e-12 * np.abs(risks.total).max():
        raise InputError("The total is the same in every scenario, so there is no risk to allocate.")
    check_names("profit", list(settings.profit), book.lines)
    check_names("premium", list(settings.premium), book.lines)
    if settings.premium and (missing := [name for name in book.lines if name not in settings.premium]):
        raise InputError(f"premium has no amount for {listing(missing)}. Give one for every line.")
    return replace(book, profit={**book.profit, **settings.profit})


def _upstream(context: Context[CapitalSettings], name: str) -> Book:
    upstream = context.upstream[name]
    parts = Handover(context, name).whole().parts or (upstream.portfolio.parts if upstream.portfolio else {})
    if not parts:
        raise InputError(
            f"{name} has no simulations by line. Take them from dfa, or from bootstrap, bayes or blend with `by`."
        )
    if context.settings.risk_measure == "custom":
        raise InputError("The custom measure needs a file of scenarios with a risk_weight column.")
    names = chosen_lines(list(parts), context.settings.lines, name)
    size = len(parts[names[0]].values)
    context.overall.assumptions.append(("Scenarios", f"{size:,} from {name}, with the dependence assumed there"))
    return Book(names, Outcomes([parts[line].values for line in names], np.full(size, 1 / size)), {})


def _check_length(rows: NamedLines) -> None:
    if len(rows) > MAX_LINES:
        raise InputError(f"{rows.table.name} has {len(rows):,} rows. It can have {MAX_LINES:,}.")


def _check_sources(rows: Sources) -> None:
    table = rows.table
    _check_length(rows)
    if not rows.has("kind"):
        for column in rows.others:
            if {"liability", "asset"} <= set(map(simplify, table.texts(column, default=""))):
                raise InputError(f"{table.name}: column '{column}' tells assets from liabilities. Call it kind.")
    variance = (rows.amount * rows.cv) ** 2
    rows.check(rows.process_variance <= variance * (1 + 1e-9), "process_variance", "it exceeds (amount x cv) squared.")
    if "liability" not in rows.kind:
        raise InputError(f"{table.name} has no liability. Add a row for each line.")


def _sources(rows: Sources, context: Context[CapitalSettings]) -> Book:
    settings = context.settings
    _check_sources(rows)
    order = np.argsort(np.array(rows.kind) == "asset", kind="stable")
    lines = rows.kind.count("liability")
    names = [rows.name[row] for row in order]
    profits = {name: float(value) for name, value in zip(rows.name, rows.profit, strict=True) if not np.isnan(value)}
    matrix = correlation_matrix(context, names, allow_indefinite=settings.allow_indefinite)
    lognormal = settings.volatility == "lognormal"
    if np.abs(matrix[:lines, lines:]).max(initial=0) > 1e-9:
        if lognormal:
            raise InputError("volatility: lognormal needs assets that are uncorrelated with lines. Use volatility: cv.")
        if isinstance(settings.correlation, float):
            context.overall.warn("The one correlation joins assets to lines too. Give a table to treat them apart.")
    moments = Moments(lines, rows.amount[order], rows.cv[order], matrix, rows.process_variance[order], lognormal)
    if settings.split:
        return _split(names, moments, profits, settings.split, context)
    return Book(names, moments, profits)


def _split(
    names: list[str], moments: Moments, profits: Mapping[str, float], split: Split, context: Context[CapitalSettings]
) -> Book:
    check_names("split.line", [split.line], names[: moments.lines])
    at = names.index(split.line)
    if taken := [name for name in split.parts if name in names and name != split.line]:
        raise InputError(f"split.parts: sources already has a row called '{taken[0]}'. Choose another name.")
    keys = ("amount", "cv", "process_variance")
    parts = {key: np.array([getattr(part, key) for part in split.parts.values()]) for key in keys}
    for key in ("amount", "process_variance"):
        if not np.isclose(total := parts[key].sum(), whole := getattr(moments, key)[at], rtol=1e-9, atol=0):
            raise InputError(f"split.parts: their {key} adds up to {total:,.10g}, and must be {whole:,.10g}.")
    if (parts["process_variance"] > (parts["amount"] * parts["cv"]) ** 2 * (1 + 1e-9)).any():
        raise InputError("split.parts: a process_variance exceeds (amount x cv) squared. Lower it.")
    moments, names = split_line(moments, at, parts), [*names[:at], *split.parts, *names[at + 1 :]]
    for row, name in enumerate(split.parts, at):
        others = [other for other in range(len(names)) if not at <= other <= row]
        found = moments.correlation[row, others]
        context.overall.add(CORRELATIONS, line=name, other=[names[other] for other in others], correlation=found)
    if split.line in profits and not set(split.parts) <= set(context.settings.profit):
        context.overall.warn(f"The profit of {split.line} is not split. Give its parts' under `profit`.")
    return Book(names, moments, {name: value for name, value in profits.items() if name != split.line})


def _best_mix(mix: OptimalMix, context: Context[CapitalSettings]) -> Book:
    settings = context.settings
    rows = MixLines.read(context, mix.lines, "optimal_mix.lines")
    _check_length(rows)
    table = rows.table
    names = rows.name
    margin = rows.margin
    contagion = rows.contagion
    if margin.max() <= 0:
        raise InputError(f"{table.name} has no line with a margin above zero, so the best mix is to write nothing.")
    sd = (settings.capital or 0.0) / (settings.multiple or 1.0)
    if mix.vary == "count":
        counts = best_counts(margin, contagion, sd)
        sizes = np.ones(len(names))
        if rows.count:
            context.overall.note(f"The count column of {table.name} is not used: it is for vary: share.")
    else:
        counts = table.numbers("count")
        table.check(counts > 0, "count", "it must be above zero.")
        sizes = best_sizes(margin, contagion, counts, sd)
    loss = counts * sizes
    context.overall.add(MIX, line=names, count=counts, claim_size=sizes, expected_loss=loss, profit=margin * loss)
    written = np.flatnonzero(loss > 0)
    profits = {names[row]: float(margin[row] * loss[row]) for row in written}
    # Keeping more of each claim scales the whole variance; insuring more claims adds to part of it only linearly.
    process = counts[written] if mix.vary == "count" else np.zeros(len(written))
    cv = np.sqrt(1 / counts[written] + contagion[written])
    moments = Moments(
        len(written), loss[written], cv, np.eye(len(written)), process, settings.volatility == "lognormal"
    )
    return Book(list(profits), moments, profits)
