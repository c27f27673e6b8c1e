from .der import find
from .sweep import sweeper

sweep = sweeper(find)
