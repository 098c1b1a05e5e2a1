"""Tolerances of the conversions from a typed model to its floating-point forms."""

from .rounding import EPS

#: A coefficient matrix that differs from a product of lower rank by this share of that product's
#: terms, entry by entry, is replaced by it. It may err either way, by a few roundings of a member.
LOW_RANK = 4 * EPS

#: That is done only if changes of this size move no pole of some members by this share of itself.
#: It is a measurement and no bound; a smaller value keeps more channels, which only costs time.
HARMLESS_SHIFT = 1e-7

#: The LFT must agree with the typed model to this share of its terms, or it proves nothing. A
#: smaller value would only send more of these comparisons to exact arithmetic.
LFT_AGREES = 1e-9

#: The denominators of a transfer matrix share a pole if they do so exactly once each coefficient is
#: moved by this share of itself at most. That is eight roundings, and is checked in exact numbers.
SHARED_POLE = 4 * EPS

#: They are not moved if that changes one by more than this share on the stability boundary, next to
#: its roots. It is a measurement and no bound; a smaller value leaves more copies of poles.
SHARED_POLE_FELT = 1e-4

#: Computed poles within this share of their size may be one multiple pole. It only chooses what is
#: tried, and how a summary is worded.
MULTIPLE_POLE = 1e-3

#: A witness with a pole at infinity is within this relative distance of a member that is proven to
#: be undefined, since no float may hit that member. `upper` is raised by as much.
ILL_POSED = 1e-11

#: Without a certificate of its own, the rank-one relaxation reports another method's proof only if
#: its value is above this share of its data. A larger value errs towards "unknown".
RELAXATION_IS_POSITIVE = 1e-7

#: The bits to which a function of known numbers enters the exact form of an LFT. It may err either
#: way, far below the one rounding that follows. In case terms cancel to nothing, the nominal member
#: of such a model is also checked in ball arithmetic, if it is small.
CONSTANT_BITS = 110

#: Beyond this order, the exponential of a known matrix is taken in floats. It may err either way.
MOST_PRECISE_ORDER = 120
