"""Pictures of results. Figures are made without pyplot, so they need no display."""

from .lines import plot_lines
from .peaks import plot_peaks
from .save import save_figure
from .sweep import plot_sweep

__all__ = ["plot_lines", "plot_peaks", "plot_sweep", "save_figure"]
