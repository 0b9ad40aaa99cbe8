"""The demo and the long example campaign, as whole processes, by the wall's clock."""

import tempfile
from pathlib import Path

from _harness import LABRF, QUICK, ROOT, Figures, python, timed


def main(folder):
    figures = Figures()
    seconds, _ = timed(python(*LABRF, "demo", "-o", folder / "demo"))
    figures.show("labrf demo", seconds, "s", at_most=20)
    if not QUICK:
        plan = ROOT / "configs" / "campaigns" / "tuner-states.yaml"
        seconds, _ = timed(python(*LABRF, "run", plan, "-o", folder / "states"))
        figures.show(f"labrf run {plan.name}", seconds, "s", at_least=10, at_most=60)
    figures.exit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
