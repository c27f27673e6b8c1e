"""The compiled fit of one spectrum after another. One kernel serves every model."""
