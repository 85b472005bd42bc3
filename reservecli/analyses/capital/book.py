"""The lines that capital is allocated to, from whichever input was given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.capital.settings import CapitalSettings, OptimalMix, Split
from reservecli.analyses.common import checked
from reservecli.analyses.common.correlation import correlation_matrix
from reservecli.analyses.handover import Handover
from reservecli.core.arrays import Floats
from reservecli.core.capital.mix import best_counts, best_sizes
from reservecli.core.capital.moments import Moments, split_line
from reservecli.core.capital.scenarios import Outcomes
from reservecli.errors import InputError, listing, suggestion
from reservecli.inputs.table import Table, simplify
from reservecli.results import AMOUNT, FACTOR, NUMBER, TEXT, TableSpec

_MOST_LINES = 2000
_INSPECTED = 1000
"""The rows that are enough to tell a row number or a total from a line."""
_IDENTIFIERS = ("scenario", "simulation", "trial", "iteration", "id", "index", "")
_WEIGHTS = ("weights", "wt", "prob", "probabilities", "likelihood")

MIX = TableSpec(
    "mix",
    "The most profitable mix",
    {"line": TEXT, "count": NUMBER, "claim_size": FACTOR, "expected_loss": AMOUNT, "profit": AMOUNT},
    terminal=["line", "count", "claim_size", "expected_loss", "profit"],
    by_segment=False,
)
CORRELATIONS = TableSpec(
    "correlations",
    "Correlations that the split implies",
    {"line": TEXT, "other": TEXT, "correlation": FACTOR},
    by_segment=False,
)


@dataclass(frozen=True)
class Book:
    names: Sequence[str]
    """The lines, and then any asset classes."""
    risks: Moments | Outcomes
    profit: Mapping[str, float]
    custom: Floats | None = None
    """Each scenario's weight under the `custom` measure."""

    @property
    def loss(self) -> Floats:
        if isinstance(self.risks, Moments):
            return self.risks.loss
        # A column that was centred on zero has no expected loss, whatever rounding leaves of it.
        return np.where(np.abs(self.risks.mean) > 1e-12 * np.abs(self.risks.mean).sum(), self.risks.mean, 0.0)

    @property
    def lines(self) -> Sequence[str]:
        return self.names[: len(self.loss)]


def load_book(context: Context[CapitalSettings]) -> Book | None:
    settings = context.settings
    if settings.scenarios:
        book = _scenario_table(context.reader.table(settings.scenarios, "scenarios"), context)
    elif settings.source:
        book = _upstream(context, settings.source)
    elif settings.sources:
        book = _sources(context.reader.table(settings.sources, "sources"), context)
    elif settings.optimal_mix:
        book = _best_mix(settings.optimal_mix, context)
    else:
        return None
    if isinstance(risks := book.risks, Outcomes) and np.ptp(risks.total) <= 1e-12 * np.abs(risks.total).max():
        raise InputError("The total is the same in every scenario, so there is no risk to allocate.")
    _check_names("profit", list(settings.profit), book.lines)
    _check_names("premium", list(settings.premium), book.lines)
    if settings.premium and (missing := [name for name in book.lines if name not in settings.premium]):
        raise InputError(f"premium has no amount for {listing(missing)}. Give one for every line.")
    return replace(book, profit={**book.profit, **settings.profit})


def _check_names(setting: str, given: Sequence[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"{setting}: no line is called '{name}'. {suggestion(name, known)}")


def _chosen(found: Sequence[str], settings: CapitalSettings, where: str) -> list[str]:
    _check_names("lines", settings.lines, found)
    names = list(dict.fromkeys(settings.lines or found))
    if not 0 < len(names) <= _MOST_LINES:
        raise InputError(f"{where} has {len(names):,} lines. It needs from 1 to {_MOST_LINES:,}, a column for each.")
    return names


def _scenario_table(table: Table, context: Context[CapitalSettings]) -> Book:
    settings = context.settings
    others = {table.find("scenario"), table.find("weight", "probability"), table.find("risk_weight")}
    found = [name for name in table.columns if name not in others and simplify(name) not in _IDENTIFIERS]
    if not settings.lines and table.has("amount") and table.has("cv"):
        raise InputError(f"{table.name} holds moments, not scenarios. Give it as --sources.")
    names = _chosen(found, settings, table.name)
    losses = [table.numbers(name) for name in names]
    total = np.sum([values[:_INSPECTED] for values in losses], axis=0)
    for name, values in zip(names, losses, strict=True):
        if not settings.lines and (look := _not_a_line(name, values, len(names), total)):
            fix = "Call it weight" if look == "the weights" else "Remove it"
            raise InputError(
                f"{table.name}: column '{name}' looks like {look}, and would be taken for a line. {fix}, or name the "
                "columns to use under `lines`."
            )
    weight = np.ones(len(table))
    if table.has("weight", "probability"):
        weight = table.numbers("weight", "probability", minimum=0)
    if not weight.any():
        raise InputError(f"{table.name}: every weight is zero. Give some scenarios a positive weight.")
    kept = slice(None) if weight.all() else weight > 0
    custom = None
    if settings.risk_measure == "custom":
        custom = table.numbers("risk_weight", minimum=0)[kept]
        if not custom.any():
            raise InputError(f"{table.name}: no scenario that can happen has a risk_weight above zero.")
    elif table.has("risk_weight"):
        context.overall.note(f"The risk_weight column of {table.name} is not used: it is for risk_measure: custom.")
    return Book(names, Outcomes([values[kept] for values in losses], weight[kept] / weight.sum()), {}, custom)


def _not_a_line(name: str, values: Floats, columns: int, total: Floats) -> str:
    """What a column of scenarios seems to hold, if not a line's losses. `total` adds all columns' first rows."""
    own = values[:_INSPECTED]
    if len(own) > 5 and own[0] in (0, 1) and (np.diff(own) == 1).all():
        return "a row number"
    # A total that was rounded apart from its lines differs a little from their sum.
    added = columns > 2 and len(own) > 5 and np.abs(total - 2 * own).max() < 1e-3 * np.ptp(own)
    if added or simplify(name) == "total":
        return "the total"
    if simplify(name) in _WEIGHTS or (len(values) > 1 and own.min() >= 0 and abs(values.sum() - 1) < 1e-6):
        return "the weights"
    return ""


def _upstream(context: Context[CapitalSettings], name: str) -> Book:
    upstream = context.upstream[name]
    parts = Handover(context, name).whole().parts or (upstream.portfolio.parts if upstream.portfolio else {})
    if not parts:
        raise InputError(
            f"{name} has no simulations by line. Take them from dfa, or from bootstrap, bayes or blend with `by`."
        )
    if context.settings.risk_measure == "custom":
        raise InputError("The custom measure needs a file of scenarios with a risk_weight column.")
    names = _chosen(list(parts), context.settings, name)
    size = len(parts[names[0]].values)
    context.overall.assumptions.append(("Scenarios", f"{size:,} from {name}, with the dependence assumed there"))
    return Book(names, Outcomes([parts[line].values for line in names], np.full(size, 1 / size)), {})


def _names(table: Table, context: Context[CapitalSettings], columns: str) -> list[str]:
    if len(table) > _MOST_LINES:
        raise InputError(f"{table.name} has {len(table):,} rows. It can have {_MOST_LINES:,}.")
    header = table.require("name", "line")
    checked.mention_unused(context.overall, table, [header, *columns.split()])
    return checked.names(table, header)


def _sources(table: Table, context: Context[CapitalSettings]) -> Book:
    settings, names = context.settings, _names(table, context, "kind amount cv process_variance profit")
    kinds = np.array(checked.words(table, "kind", ("liability", "asset"), "liability"))
    for column in () if table.has("kind") else table.columns:
        if {"liability", "asset"} <= set(map(simplify, table.texts(column, default=""))):
            raise InputError(f"{table.name}: column '{column}' tells assets from liabilities. Call it kind.")
    amount, cv = table.numbers("amount"), table.numbers("cv", minimum=0, maximum=100)
    process, profit = table.numbers("process_variance", default=0, minimum=0), table.numbers("profit", default=np.nan)
    table.check(amount > 0, "amount", "it must be above zero.")
    table.check(process <= (amount * cv) ** 2 * (1 + 1e-9), "process_variance", "it exceeds (amount x cv) squared.")
    order, lines = np.argsort(kinds == "asset", kind="stable"), int((kinds != "asset").sum())
    if not lines:
        raise InputError(f"{table.name} has no liability. Add a row for each line.")
    profits = {name: float(value) for name, value in zip(names, profit, strict=True) if not np.isnan(value)}
    names = [names[row] for row in order]
    matrix = correlation_matrix(context, names, allow_indefinite=settings.allow_indefinite)
    lognormal = settings.volatility == "lognormal"
    if np.abs(matrix[:lines, lines:]).max(initial=0) > 1e-9:
        if lognormal:
            raise InputError("volatility: lognormal needs assets that are uncorrelated with lines. Use volatility: cv.")
        if isinstance(settings.correlation, float):
            context.overall.warn("The one correlation joins assets to lines too. Give a table to treat them apart.")
    moments = Moments(lines, amount[order], cv[order], matrix, process[order], lognormal)
    if settings.split:
        return _split(names, moments, profits, settings.split, context)
    return Book(names, moments, profits)


def _split(
    names: list[str], moments: Moments, profits: Mapping[str, float], split: Split, context: Context[CapitalSettings]
) -> Book:
    _check_names("split.line", [split.line], names[: moments.lines])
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
    settings, table = context.settings, context.reader.table(mix.lines, "optimal_mix.lines")
    names = _names(table, context, "margin contagion" + " count" * (mix.vary == "share"))
    margin, contagion = table.numbers("margin"), table.numbers("contagion")
    table.check(contagion > 0, "contagion", "it must be above zero.")
    if margin.max() <= 0:
        raise InputError(f"{table.name} has no line with a margin above zero, so the best mix is to write nothing.")
    sd = (settings.capital or 0.0) / (settings.multiple or 1.0)
    if mix.vary == "count":
        counts, sizes = best_counts(margin, contagion, sd), np.ones(len(names))
    else:
        counts = table.numbers("count")
        table.check(counts > 0, "count", "it must be above zero.")
        sizes = best_sizes(margin, contagion, counts, sd)
    loss = counts * sizes
    context.overall.add(MIX, line=names, count=counts, claim_size=sizes, expected_loss=loss, profit=margin * loss)
    written = np.flatnonzero(loss > 0)
    profits = {names[row]: float(margin[row] * loss[row]) for row in written}
    # Keeping more of each claim scales the whole variance; insuring more claims adds to part of it only linearly.
    process = counts[written] * (mix.vary == "count")
    cv = np.sqrt(1 / counts[written] + contagion[written])
    moments = Moments(
        len(written), loss[written], cv, np.eye(len(written)), process, settings.volatility == "lognormal"
    )
    return Book(list(profits), moments, profits)
