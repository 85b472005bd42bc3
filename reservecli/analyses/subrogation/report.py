"""What `subrogation` says and draws."""

from collections.abc import Sequence

import numpy as np

from reservecli.charts import Bars, Plot, Rule
from reservecli.core.subrogation.pursuit import CEDANT, REINSURER, Pursuit
from reservecli.outputs.display import money

_CHARTED_CLAIMS = 12


def findings(pursuit: Pursuit) -> list[str]:
    disagreement = f"The parties disagree on {pursuit.conflict.sum():,} of {len(pursuit.conflict):,} claims."
    if pursuit.negotiable.any():
        stake = money(pursuit.negotiable_gain, pursuit.negotiable_gain)
        disagreement += (
            f" On {pursuit.negotiable.sum():,} of those, a payment from reinsurer to cedant between the least and the "
            f"most shown leaves both better off, by {stake} in all."
        )
    return [disagreement, "Gains leave out discounting, ULAE, experience rating and aversion to risk."]


def gains_chart(names: Sequence[str], pursuit: Pursuit) -> Plot:
    by_size = np.argsort(-np.abs(pursuit.gain).sum(axis=1), kind="stable")
    largest = np.sort(by_size[:_CHARTED_CLAIMS])
    labels = [names[place] for place in largest]
    cedant = Bars(labels, pursuit.gain[largest, CEDANT], "Cedant")
    reinsurer = Bars(labels, pursuit.gain[largest, REINSURER], "Reinsurer")
    return Plot("Largest gains and losses from pursuit", "", "Gain", [cedant, reinsurer, Rule(0, axis="y")])
