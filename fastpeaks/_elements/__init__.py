"""Which elements a stack holds, and how much of each."""

from .identification import identify

__all__ = ["identify"]
