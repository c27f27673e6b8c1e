"""From the named peaks of a file's regions to atomic percent (docs/quantify.md)."""
