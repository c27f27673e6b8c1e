"""The compiled fit of one spectrum after another. One kernel serves every model.

From the outside in: `spectra` reads and reports, `optimum` chooses where to start, `descent`
iterates, `solve` takes one step, and `evaluate` draws the model. `layout` has their arrays.
"""
