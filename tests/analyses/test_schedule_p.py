"""Every triangle command over all 779 real paid triangles of accident years 1988-1997."""

import pytest

from tests.support import cli
from tests.triangles import schedule_p

COMMANDS = {"mack": [], "bootstrap": ["--simulations", 500], "fit-ldf": []}
OTHERS = {
    "bayes": ["--simulations", 100, "--set", "bayes.sweeps=50"],
    "blend": ["--simulations", 100, "--incurred", "incurred - bulk", "--exposure", "premium", "--peers", "line"],
    "ranges": ["--method", "high_low"],
}


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    path = tmp_path_factory.mktemp("panel") / "panel.parquet"
    schedule_p().to_parquet(path)
    return path


@pytest.mark.parametrize("command", COMMANDS)
def test_every_triangle_has_figures_or_a_reason(panel, command):
    ran = cli(
        command, panel, "--value", "paid", "--by", "company", "--by", "line", *COMMANDS[command], "--json", code=3
    )
    status = ran.table(f"{command}.status").merge(ran.table(f"{command}.totals"), how="left")
    computed = status.status.isin(["ok", "warning"])
    assert len(status) == 779
    assert computed.sum() > 550
    assert (status.reserve.notna() == computed).all()
    assert (status.message.notna() == (status.status != "ok")).all()
    assert status[status.status == "ok"].total_se.notna().all()
    assert status.reserve.abs().max() < 0.3 * status.latest.max()


@pytest.mark.parametrize("command", OTHERS)
def test_no_triangle_is_a_fault_for_the_other_methods(panel, command):
    ran = cli(command, panel, "--value", "paid", "--by", "company", "--by", "line", *OTHERS[command], "--json", code=3)
    status = ran.table(f"{command}.status").merge(ran.table(f"{command}.totals"), how="left")
    assert (status.reserve.notna() == status.status.isin(["ok", "warning"])).all()
    assert status.reserve.notna().sum() > 550
