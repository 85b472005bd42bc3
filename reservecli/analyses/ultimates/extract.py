"""The tables that tie the triangles to their claim extract."""

import numpy as np

from reservecli.analyses.base import Computed, Context
from reservecli.analyses.ultimates import tables
from reservecli.analyses.ultimates.settings import READ, UltimatesSettings
from reservecli.errors import InputError
from reservecli.inputs.measures.claims import Claims
from reservecli.inputs.measures.listings import large_claims, reconcile, reconciled_names


def add_extract_tables(context: Context[UltimatesSettings], computed: Computed) -> None:
    settings = context.settings
    if not settings.data.claim:
        return
    book = context.reader.triangles(settings.paid_data, finer=bool(settings.spans()))
    assert book.claims is not None
    read_here = [getattr(settings, name) for name in READ if name not in settings.data_for]
    _add_reconciliation(context, book.claims, reconciled_names(settings.data, book.value, *filter(None, read_here)))
    if any(layer.kind == "higher" for layer in book.claims.layers):
        _add_large_claims(computed, book.claims)


def _add_reconciliation(context: Context[UltimatesSettings], claims: Claims, measures: list[str]) -> None:
    for measure in measures:
        try:
            context.overall.add(tables.RECONCILIATION, measure=measure, **vars(reconcile(claims, measure)))
        except InputError as error:
            context.overall.warn(f"The reconciliation leaves out {measure}. {error}")


def _add_large_claims(computed: Computed, claims: Claims) -> None:
    """Each is listed in the highest layer that it has reached."""
    large = large_claims(claims)
    places = claims.segment[large.claims] * len(claims.layers) + large.layer
    order = np.lexsort((-large.incurred, places))
    for rows in np.split(order, np.flatnonzero(np.diff(places[order])) + 1) if len(order) else ():
        segment, layer = divmod(int(places[rows[0]]), len(claims.layers))
        outcome = computed.outcomes.get((*claims.keys[segment], claims.layers[layer].name))
        if outcome is None:
            continue
        chosen = large.claims[rows]
        columns = {"claim": claims.texts(chosen)}
        if claims.per:
            columns["event"] = claims.texts(chosen, claims.per)
        origins = np.array(claims.origins, dtype=object)[claims.origin[chosen]]
        outcome.add(
            tables.LARGE_CLAIMS, **columns, origin=origins, paid=large.paid[rows], incurred=large.incurred[rows]
        )
