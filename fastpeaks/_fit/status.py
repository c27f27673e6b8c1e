"""The bits of `Fit.status`. The lowest four are those of every result, and concern the data."""

HELD = 16
ON_BOUND = 32
MISFIT = 64
FAILED = 128

MEANINGS = {
    HELD: "too weak to fix a position or width, which is held at the stack's",
    ON_BOUND: "a value is on one of its bounds",
    MISFIT: "the model does not fit",
    FAILED: "not fitted, and NaN",
}
