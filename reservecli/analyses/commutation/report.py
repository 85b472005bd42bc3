"""The findings of `commutation`."""

import numpy as np

from reservecli.outputs.display import money


def price_finding(totals: dict[str, float], target_return: str, offered: bool) -> str:
    shown = {name: money(value, totals["reserve"]) for name, value in totals.items()}
    text = (
        f"Losses of {shown['reserve']}, with a present value of {shown['discounted_reserve']}, earn {target_return} at "
        f"a price of {shown['target_price']}."
    )
    if not offered:
        return text
    irr = "no rate of return" if np.isnan(totals["irr"]) else f"a return of {totals['irr']:.2%}"
    return f"{text} The offer of {shown['price']} has {irr}, and an NPV of {shown['npv']} to the party that takes them."


def margin_finding(totals: dict[str, float]) -> str:
    shown = {name: money(value, totals["reserve"]) for name, value in totals.items()}
    return (
        f"Of the margin of {shown['margin']}, tax takes {shown['pv_tax']} and shareholders keep "
        f"{shown['equity_charge']}. They put in {shown['initial_equity']} at the start."
    )
