"""What `exact` and `anticipate` gain over `first-fit`, and whether pre-booking still loses with them.

Usage: strategies.py [OUT] [DAYS]

Days with short notice are quick, and get five times as many. OUT/study.png is the README's figure.
"""

import sys
from pathlib import Path

import pandas as pd
from common import show
from matplotlib.figure import Figure

import stp

COLOURS = {"first-fit": "#555555", "exact": "#0072b2", "anticipate": "#d55e00"}

out = Path(sys.argv[1] if len(sys.argv) > 1 else "out/strategies")
days = int(sys.argv[2]) if len(sys.argv) > 2 else 20
prebooked = {"dod": 0, "adv": 0, "u": 10, "seeds": days}
sweeps = {
    "first-fit": {"strategy": "first-fit", "hindsight": True, **prebooked},
    "exact": {"strategy": "exact", **prebooked},
    "anticipate": {"strategy": "anticipate", "decline": True, **prebooked},
    "short": {"strategy": list(COLOURS), "dod": 1, "adv": [0, 10], "u": 10, "seeds": 5 * days},
    "long": {"strategy": list(COLOURS), "dod": 1, "adv": [20, 40], "u": 10, "seeds": days},
}
runs = pd.concat([stp.sweep(out=out / name, **settings).runs for name, settings in sweeps.items()])
study, same_days = stp.Sweep(runs, "Oberharz"), stp.Sweep(runs[runs["seed"] < days])
study.save(out)

RATE = ["rejection_rate", "rejection_rate_ci"]
gains = study.differences.query("axis == 'strategy'").set_index(["dod", "adv", "strategy", "days"])
means = same_days.means.set_index(["strategy", "dod", "adv"]).sort_index()
print("Against first-fit, in points")
show(100 * gains[RATE], 1)
print("On the same days")
show(100 * means[[*RATE, "hindsight_rejection_rate", "hindsight_rejection_rate_ci"]], 1)

print("Spontaneous less pre-booked, in points")
for adv in (0, 10, 20, 40):
    pair = same_days.runs.query("dod == 0 or adv == @adv").assign(adv=adv)
    show(100 * stp.Sweep(pair).differences.query("axis == 'dod'").set_index(["adv", "strategy"])[RATE], 1)

exact = runs.query("dod == 0 and strategy == 'exact'")
print(f"exact, pre-booked: {exact['infeasible'].sum() / (exact['requests'] - exact['accepted']).sum():.1%} proved")
show(exact[["decision_ms_p95", "decision_ms_max"]].agg(["mean", "max"]), 0)

figure = Figure(figsize=(7.5, 4.2), layout="constrained")
plot = figure.add_subplot()
for strategy, colour in COLOURS.items():
    booked, spontaneous = (100 * means.loc[strategy, dod][RATE] for dod in (0, 1))
    plot.errorbar(spontaneous.index, *spontaneous.T.to_numpy(), color=colour, marker="o", capsize=3, label=strategy)
    plot.errorbar([52 + list(COLOURS).index(strategy)], *booked.T.to_numpy(), color=colour, marker="s", capsize=3)
least = 100 * means["hindsight_rejection_rate"].mean()
plot.plot([48, 58], [least, least], ":", color="black", label="hindsight bound")
plot.set_xticks([0, 10, 20, 40, 53], ["0", "10", "20", "40", "pre-booked"])
plot.set(xlabel="Minutes of notice", ylabel="Rejected, %", ylim=0)
plot.set_title(f"Oberharz, 10-minute windows: means of {days} days with 95% intervals", fontsize=11)
plot.spines[["top", "right"]].set_visible(False)
plot.legend(frameon=False)
figure.savefig(out / "study.png", dpi=100)
