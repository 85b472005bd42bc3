"""`blend` on the 779 real triangles, and on one."""

import json
import resource

from tests.benchmarks.backtest import data_block
from tests.benchmarks.measure import measure_cli, show
from tests.triangles import schedule_p

REPEATS = 3


def _processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    show("blend, one triangle", measure_cli("blend", "sample_data/clark.csv", "--exposure", "premium"))
    frame = schedule_p()
    frame["reported"] = frame.incurred - frame.bulk
    with data_block(frame, "paid") as data:
        layout = [
            "--value",
            "paid",
            "--incurred",
            "reported",
            "--exposure",
            "premium",
            "--by",
            "company",
            "--by",
            "line",
        ]
        before = _processor_seconds()
        run = measure_cli("blend", data["path"], *layout, repeats=REPEATS, codes=(0, 3))
        processor = (_processor_seconds() - before) / REPEATS
        tables = json.loads(measure_cli("blend", data["path"], *layout, "--json", repeats=1, codes=(0, 3)).output)
    segments, computed = (len(tables["analyses"]["blend"][name]) for name in ("status", "totals"))
    show(f"blend, {segments} triangles, 10,000 simulations each", run, "under 4 s", run.seconds < 4)
    show("  processor time, which a busy machine moves less", f"{processor:.2f} s")
    show("  computed; the rest are empty or have no paid factor", computed)
