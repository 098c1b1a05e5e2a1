"""A motor that drives a load through a gear and a spring. Only the load's speed is measured."""

import control as ct

import robustpoles as rp

s = rp.tf("s")


def geared_motor(ratio, stiffness, inertia):
    blocks = [
        rp.ss(1 / (0.01 * s + 0.1), inputs="torque", outputs="motor_speed"),
        rp.ss(ct.tf(1, [1, 0]), inputs="motor_speed", outputs="motor_angle"),
        rp.ss(1 / (inertia * s + 0.2), inputs="spring", outputs="speed"),
        rp.ss(ct.tf(1, [1, 0]), inputs="speed", outputs="angle"),
        rp.ss(
            [],
            [],
            [],
            [[stiffness / ratio, -stiffness]],
            inputs=["motor_angle", "angle"],
            outputs="spring",
        ),
        rp.ss([], [], [], [[1, -1 / ratio]], inputs=["u", "spring"], outputs="torque"),
    ]
    return rp.interconnect(blocks, inputs="u", outputs="speed")


def by_hand(ratio, stiffness, inertia):
    """The same transfer function, with the twist of the spring eliminated."""
    motor, load = 0.01 * s + 0.1, inertia * s + 0.2
    return stiffness * ratio / (ratio**2 * s * motor * load + stiffness * (ratio**2 * motor + load))
