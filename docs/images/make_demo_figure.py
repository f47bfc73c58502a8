"""Draw the README's figure from the demo: `python docs/images/make_demo_figure.py demo/session.nwb`."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from ndx_sync import read_result
from ndx_sync.report import plot_locking, plot_phases, plot_wpli

locking, classes, wpli = (read_result(sys.argv[1], name) for name in ("locking", "cell_class", "wpli"))
figure = Figure((11, 3), layout="constrained")
left, middle, right = figure.subplots(1, 3)
plot_locking(left, locking, classes=classes, epoch="locomotion")
plot_phases(middle, locking, classes=classes, frequency=66)
plot_wpli(right, wpli, epoch="task")
right.set_ylim(top=1.6)  # room for the legend
figure.savefig(Path(__file__).with_name("demo.png"), dpi=90)
