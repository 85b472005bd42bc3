"""The findings and chart of the allocations."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.capital.book import Book
from reservecli.analyses.capital.tables import has_total, padded
from reservecli.charts import Bars, Plot, Rule
from reservecli.core.capital.allocation import Allocation
from reservecli.errors import listing

_MAX_BARS = 14


def findings(book: Book, allocations: Mapping[str, Allocation]) -> list[str]:
    (method, first), *others = allocations.items()
    shares = {name: one.capital / one.total for name, one in allocations.items() if has_total(one) and one.total > 0}
    if method not in shares:
        return [f"By {method}, the company needs no capital above its expected loss."]
    top = int(np.argmax(first.capital))
    digits = 0 if first.total >= 1000 else 2
    texts = [
        f"By {method}, capital is {first.total:,.{digits}f}, and {book.names[top]} takes the most: "
        f"{shares[method][top]:.1%} of it."
    ]
    if credited := [name for name, share in zip(book.names, shares[method], strict=False) if share < -1e-6]:
        texts[0] += f" Growth in {listing(credited)} frees capital, so the charge there is negative."
    if others and len(shares) > 1 and len(book.lines) > 1:
        table = np.array([share[: len(book.lines)] for share in shares.values()])
        widest = int(np.argmax(np.ptp(table, axis=0)))
        column = table[:, widest]
        names = list(shares)
        if np.ptp(column) >= 0.001:
            texts.append(
                f"The methods differ most on {book.names[widest]}: from {column.min():.1%} of capital by "
                f"{names[column.argmin()]} to {column.max():.1%} by {names[column.argmax()]}."
            )
    return texts


def chart(book: Book, allocations: Mapping[str, Allocation]) -> list[Plot]:
    size = max(len(one.capital) for one in allocations.values())
    shares = {
        method: np.nan_to_num(padded(one.capital / one.total, size))
        for method, one in allocations.items()
        if has_total(one)
    }
    if not shares:
        return []
    shown = np.argsort(-np.abs(list(shares.values())).max(axis=0), kind="stable")[:_MAX_BARS]
    bars = [Bars([book.names[at] for at in shown], share[shown], method) for method, share in shares.items()]
    caption = f"The {_MAX_BARS} largest of {size:,}." if size > _MAX_BARS else ""
    return [Plot("Share of capital by method", "", "Share", [*bars, Rule(0, axis="y")], "plain", "percent", caption)]
