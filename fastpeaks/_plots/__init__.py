"""Pictures of results. Figures are made without pyplot, so they need no display."""

from .save import save_figure

__all__ = ["save_figure"]
