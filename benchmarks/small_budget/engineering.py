"""Design problems. Each takes a column for each variable, and lists objectives, then constraints.

Those with an RE or CRE number follow Tanabe and Ishibuchi, "An Easy-to-use Real-world
Multi-objective Problem Suite". RE problems make the total violation their last objective.
"""

import numpy as np
from numpy import ndarray as Column


def _violation(*constraints: Column) -> Column:
    return np.maximum(constraints, 0).sum(axis=0)


def two_bar_truss(long_area: Column, short_area: Column, height: Column) -> list[Column]:
    long, short = np.hypot(4, height), np.hypot(1, height)
    stress = np.maximum(20 * long / long_area, 80 * short / short_area) / height
    return [long_area * long + short_area * short, stress, stress - 1e5]


def hatch_cover(flange: Column, height: Column) -> list[Column]:
    """RE24."""
    bending = 4500 / (flange * height)
    sag = 562 / (700 * flange * height**2)
    loads = bending / 700, 4 / height, sag / 1.5, bending / (7000 * flange**2)
    return [flange + 120 * height, _violation(*(load - 1 for load in loads))]


def gear_train(*teeth: Column) -> list[Column]:
    """RE36."""
    a, b, c, d = whole = np.round(teeth)
    error = np.abs(6.931 - c * d / (a * b))
    return [error, whole.max(axis=0), _violation(error / 6.931 - 0.5)]


def storm_drainage(storage: Column, treatment: Column, overflow: Column) -> list[Column]:
    """CRE51."""
    capacity = storage * treatment
    return [
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 / (0.06 * 2289) ** 0.65 * treatment,
        572250 * np.exp(2.74 - 39.75 * treatment + 9.9 * overflow),
        34.75 / capacity + 123500 * overflow - 2000,
        0.00139 / capacity + 4.94 * overflow - 1.08,
        0.000306 / capacity + 1.082 * overflow - 1.0986,
        12.307 / capacity + 49408.24 * overflow - 45948.98,
        2.098 / capacity + 8046.33 * overflow - 16696.71,
        2.138 / capacity + 7883.39 * overflow - 10705.04,
        0.417 * capacity + 1721.26 * overflow - 2136.54,
        0.164 / capacity + 631.13 * overflow - 604.48,
    ]


def four_bar_truss(a: Column, b: Column, c: Column, d: Column) -> list[Column]:
    """RE21."""
    volume = 200 * (2 * a + 2**0.5 * b + np.sqrt(c) + d)
    return [volume, 0.02 * (1 / a + 2**0.5 * (1 / b - 1 / c) + 1 / d)]


def pressure_vessel(shell: Column, head: Column, radius: Column, length: Column) -> list[Column]:
    """RE23."""
    shell, head = np.round([shell, head]) / 16  # plate comes in sixteenths of an inch
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    shortfalls = 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume
    return [material + welding, _violation(*shortfalls)]


def disc_brake(inner: Column, outer: Column, force: Column, surfaces: Column) -> list[Column]:
    """CRE23."""
    area = outer**2 - inner**2
    arm = (outer**3 - inner**3) / area
    torque = force * surfaces * arm
    return [
        4.9e-5 * area * (surfaces - 1),
        9.82e6 / torque,
        20 + inner - outer,
        force / (3.14 * area) - 0.4,
        2.22e-3 * force * arm / area - 1,
        900 - 0.0266 * torque,
    ]


def crashworthiness(a: Column, b: Column, c: Column, d: Column, e: Column) -> list[Column]:
    """RE34."""
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    deceleration = (
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (0.3628 * d - 1.0427)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d)
    )
    intrusion = (
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2
    )
    return [mass, deceleration, intrusion]


def speed_reducer(width: Column, module: Column, teeth: Column, *shafts: Column) -> list[Column]:
    """CRE24."""
    teeth = np.round(teeth)
    pitch = module * teeth
    lengths, diameters = np.array(shafts[:2]), np.array(shafts[2:])
    gears = 0.7854 * width * module**2 * (10 / 3 * teeth**2 + 14.933 * teeth - 43.0934)
    axles = diameters**2 * (7.477 * diameters + 0.7854 * lengths - 1.508 * width)
    stresses = 10 * np.sqrt((745 * lengths / pitch) ** 2 + [[1.69e7], [1.575e8]]) / diameters**3
    return [
        gears + axles.sum(axis=0),
        stresses[0],
        1 / (width * module * pitch) - 1 / 27,
        1 / (width * pitch**2) - 1 / 397.5,
        *(lengths**3 / (pitch * diameters**4) - 1 / 1.93),
        pitch - 40,
        width / module - 12,
        5 - width / module,
        *(1.9 + diameters * [[1.5], [1.1]] - lengths),
        *(stresses - [[1300], [1100]]),
    ]


def rocket_injector(a: Column, h: Column, o: Column, t: Column) -> list[Column]:
    """RE37: the flow's angle, the hydrogen's and the oxygen's area, and the tip's thickness."""
    face_temperature = (
        0.692
        + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
        + h * (-0.687 + 0.0796 * h - 0.0257 * o + 0.00156 * t)
        + o * (-0.08 + 0.0877 * o + 0.00198 * t)
        + t * (-0.065 + 0.0184 * t)
    )
    flame_length = (
        0.153
        + a * (-0.322 + 0.175 * a + 0.0185 * h - 0.251 * o + 0.0134 * t)
        + h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
        + o * (0.424 + 0.015 * o + 0.0752 * t)
        + t * (0.0226 + 0.0192 * t)
    )
    tip_temperature = (
        0.37
        + a * (-0.205 - 0.135 * a + 0.0141 * h + 0.208 * o + 0.353 * t)
        + h * (0.0307 + 0.0998 * h - 0.0301 * o)
        + o * (0.108 - 0.226 * o - 0.0497 * t)
        + t * (1.019 - 0.423 * t)
        + a * (0.202 * a * h - 0.281 * o * (a + h) - 0.342 * h**2 - 0.184 * t**2)
        + h * o * (0.281 * o - 0.245 * h)
    )
    return [face_temperature, flame_length, tip_temperature]


def side_impact(*thicknesses: Column) -> list[Column]:
    """RE41."""
    a, b, c, d, e, f, g = thicknesses
    weight = 1.98 + np.dot([4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73], thicknesses)
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar_speed = 10.58 - b * (0.674 * a + 0.67275)
    door_speed = 16.45 - 0.489 * c * g - 0.843 * e * f
    violation = _violation(
        0.16 - 0.3717 * b * d - 0.0092928 * c,
        0.0144 * c * e + 0.0154464 * f - 0.06486 * a - b * (0.0159 * a + 0.019 * g) - 0.059,
        e * (0.00817 - 0.00364 * f)
        + b * (0.03099 * f - 0.018 * (b + g))
        + (0.030408 * c - 0.0587118 * a - 0.106),
        0.42 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * g,
        3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g - 3.02,
        3.31728 + 2.95 * c - b * (5.057 * a + 3.795) - 3.4431 * g,
        14.36 - 9.9 * b - 4.4505 * a,
        force - 4,
        pillar_speed - 9.9,
        door_speed - 15.7,
    )
    return [weight, force, (pillar_speed + door_speed) / 2, violation]


def bulk_carrier(
    length: Column, beam: Column, depth: Column, draught: Column, knots: Column, block: Column
) -> list[Column]:
    """CRE32, with the days at sea corrected."""
    displacement = 1.025 * length * beam * draught * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += froude * np.polyval([-10847.2, 12817, -6960.32], block)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    empty = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - empty
    at_sea = 5000 / (24 * knots)  # the suite multiplies by the speed, which makes cargo negative
    daily_fuel = 0.00456 * power + 0.2
    cargo = deadweight - daily_fuel * (at_sea + 5) - 2 * np.sqrt(deadweight)
    trips = 350 / (at_sea + cargo / 4000 + 1)
    capital = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    voyage = 105 * daily_fuel * at_sea + 6.3 * deadweight**0.8
    metacentre = 0.53 * draught + (0.085 - 0.002 / block) * beam**2 / draught - 1 - 0.52 * depth
    return [
        (capital + 40_000 * deadweight**0.3 + voyage * trips) / (cargo * trips),
        empty,
        -cargo * trips,
        6 - length / beam,
        length / depth - 15,
        length / draught - 19,
        draught - 0.45 * deadweight**0.31,
        draught - 0.7 * (depth + 1),
        deadweight - 500_000,
        3000 - deadweight,
        froude - 0.32,
        0.07 * beam - metacentre,
    ]
