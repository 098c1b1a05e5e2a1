"""The tolerances of the robust root locus. No proof of a safe gain depends on any of them."""

from __future__ import annotations

from .rounding import EPS

#: A value of a polynomial counts as zero below this share of the terms that make it up. Too large
#: a value only adds points to a locus.
ZERO = 2e-12

#: A point stands for all those within this share of its size. That matters only in a tight cluster
#: of poles. Too large a value only adds points to a locus.
POINT = 16 * EPS

#: Poles get an expansion of their own where the terms of a polynomial are this many times its
#: values between them. Times `ZERO`, it is the blur of a locus beside the spacing of its poles. Too
#: large a value only adds points to it.
CANCELLATION = 1e4

#: A leading Markov parameter of a state-space model counts as zero below this share of its terms.
#: Too large a value takes a far zero out of `zeros`, and its branch out of `loci`. Without a gain,
#: `contains` then stops at the typical gain over this value.
MARKOV = 64 * EPS

#: A computed root counts as real if its imaginary part is below this share of its size, which is
#: about what rounding does to a double root. Too large a value only adds points to be tested.
REAL_ROOT = 1e-7

#: Intervals of a locus that are closer than this share of their ends are joined. Too large a value
#: only adds points to it. Intervals of safe gains are never joined across a gap.
TOUCHING = 1e-12

#: A direction in which the members differ from an affine family by less than this share of each
#: coefficient gets no generator. It must stay well below `ZERO`, which makes up for it.
AFFINE = 1e-13

#: The search for a witness has failed if it ends above so many times what counts as zero. Too small
#: a value only gives None.
WITNESS = 100

#: The pole of a witness, in exact arithmetic, misses its point by at most this share of the spacing
#: of the poles there. Rounding moves a triple pole about as far. Too small a value only gives None.
WITNESS_POLE = 1e-5

#: At a zero that no parameter moves, and in a loop whose numerator can vanish altogether, "at any
#: gain" ends where k N outweighs D by the reciprocal of this. Beyond that, rounding would put every
#: point in the locus of such a loop. Too large a value leaves out poles of higher gains.
HIGHEST_GAIN = 1e-9
