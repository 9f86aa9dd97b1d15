"""A user's script is checked against the public API's types."""

import os
import re
import subprocess
import sys
from pathlib import Path

import hedgeray

SCRIPT = """
import hedgeray

market = hedgeray.Market(hedgeray.load_car("sport"), hedgeray.load_asset("wti", x0=40))
cell = hedgeray.solve_cell(market, hedgeray.Target(ratio=0.9), sim=hedgeray.Sim(seed=1))
status: str = cell.status
risk: float | None = cell.hedged_risk
money: float = hedgeray.hedge(market).money
cells: int = hedgeray.run("paper", {"asset.x0": [40]}, serial=True).computed
firm = hedgeray.Newsvendor(intercept=9, asset_slope=1, noise=1, price_slope=1, cost=2, salvage=0)
general: hedgeray.PayoffSolution = hedgeray.solve_payoff(firm, market.asset)
price: float | None = general.hedged_price

cell.hedged_rsk  # attr-defined
hedgeray.solve_cel(market)  # attr-defined
hedgeray.solve_cell(market, targt=None)  # call-arg
hedgeray.solve_cell(market, 0.95)  # arg-type
hedgeray.Target(ration=1)  # call-arg
hedgeray.run("paper", seriall=True)  # call-arg
hedgeray.status("out").tabels  # attr-defined
hedgeray.hedge(market).mony  # attr-defined
cell.hedged_risk + 1  # operator
text: str = general.hedged_risk  # assignment
cell.m = 1  # misc
"""


def test_mypy_rejects_each_mistake_and_nothing_else(tmp_path):
    root = Path(hedgeray.__file__).parents[1]
    assert (root / "hedgeray/py.typed").exists()
    (tmp_path / "mine.py").write_text(SCRIPT)
    # The project's own settings and cache make this quick after `make lint`.
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--no-pretty", tmp_path / "mine.py"],
        cwd=root,
        env=os.environ | {"NO_COLOR": "1"},
        capture_output=True,
        text=True,
    )
    found = re.findall(r"mine\.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.M)
    lines = enumerate(SCRIPT.splitlines(), 1)
    marked = [(str(number), line.split("# ")[1]) for number, line in lines if "# " in line]
    assert found == marked, done.stdout + done.stderr
