"""Plot, read, step through, export and view finished runs. Only the names listed here are public."""

from .exporting.exports import export
from .logs.events import read_events
from .plotting import plot, plot_sweep, save_plots
from .stepping.difference import diff
from .stepping.stepper import Stepper
from .viewer.gif import save_gif
from .viewer.page import view

__all__ = ["Stepper", "diff", "export", "plot", "plot_sweep", "read_events", "save_gif", "save_plots", "view"]
