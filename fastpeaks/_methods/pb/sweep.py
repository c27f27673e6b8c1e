"""`pb` for many values of k. The background points of a candidate do not depend on k."""

from ..._simd.jit import helper
from ..._simd.scratch import Floats
from ..der.rule import fill_curve, width_guess
from ..runs import add_summits
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick, set_threshold
from .fast import PbSettings, list_standing, run_around
from .rule import is_candidate


@helper
def pick(stretch: Stretch, pb: PbSettings, thresholds: Floats, picks: Picks) -> None:
    der = pb.der.rule
    curve = der.curve
    size = stretch.size - 2 * der.n
    if size < 3:
        return
    start = stop = 0
    for index in pb.maxima.standing[: list_standing(stretch, pb, size)]:
        p = pb.maxima.channel[index]
        if p >= stop:
            start, stop = run_around(pb, p, size)
            fill_curve(stretch, der, start, stop)
        width = width_guess(der.n, stop - start)
        for member in range(len(thresholds)):
            k = thresholds[member, 0]
            if not pb.maxima.net[index] > k * pb.maxima.sigma[index]:
                break
            set_threshold(curve, k, start, stop)
            summits = add_summits(curve.height, curve.threshold, start, stop, curve.summits, 0)
            add_pick(picks, member, p + der.n, width, is_candidate(curve, summits, p))
