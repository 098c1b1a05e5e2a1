"""A VTOL helicopter at 135 knots, three of whose derivatives change with airspeed.

The data are those of Bhattacharyya, Chapellat and Keel, Robust Control, Example 12.4.
"""

import robustpoles as rp

p1 = rp.Parameter("p1", 0.3681, plus_minus=0.05)
p2 = rp.Parameter("p2", 1.42, plus_minus=0.01)
p3 = rp.Parameter("p3", 3.5446, plus_minus=0.04)
A = [
    [-0.0366, 0.0271, 0.0188, -0.4555],
    [0.0482, -1.01, 0.0024, -4.0208],
    [0.1002, p1, -0.707, p2],
    [0, 0, 1, 0],
]
B = [[0.4422, 0.1761], [p3, -7.5922], [-5.52, 4.49], [0, 0]]
helicopter = rp.ss(A, B, [0, 1, 0, 0], 0)
region = rp.Region.from_specs(min_decay=0.3, min_damping=0.5, max_frequency=6)

print("Open loop:", helicopter.is_d_stable(), sep="\n")
design = helicopter.dr_state_feedback(region)
print(design)
print(design.closed_loop.d_stability_margin(region))
design.plot().figure.savefig("helicopter.png", dpi=120)
print("The poles are drawn in helicopter.png")
