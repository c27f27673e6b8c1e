from .bgd import find
from .sweep import sweeper

sweep = sweeper(find)
