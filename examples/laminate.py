"""A laminated panel: the lightest lay-up for each buckling load.

    mpirun -n 5 python -m vede.run examples/laminate.py --evaluations 5000

The plate is simply supported and pressed on all four edges. Its laminate is symmetric, and made of
stacks of two plies. The buckling formula, the plate's shape and the limit of four like plies in a
row are from Le Riche and Haftka, "Optimization of Laminate Stacking Sequence for Buckling Load
Maximization by Genetic Algorithm". The plies' stiffnesses follow classical lamination theory, with
the materials' constants from Tsai and Hahn, "Introduction to Composite Materials".
"""

import numpy as np

import vede

LENGTH, WIDTH, LOAD_RATIO = 508.0, 127.0, 0.5  # in mm; the load across over the load along
MOST_STACKS = 12  # on each side of the middle
OUTER_STACKS = 3  # which may be of another fibre than the rest
ANGLES = {"0/0": 0, "+45/-45": 45, "90/90": 90}
FIBRES = {  # moduli along, across and in shear, in MPa; Poisson's ratio; g/cm³
    "T300 carbon": (181e3, 10.3e3, 7.17e3, 0.28, 1.6),
    "E-glass": (38.6e3, 8.27e3, 4.14e3, 0.26, 1.8),
    "boron": (204e3, 18.5e3, 5.59e3, 0.23, 2.0),
    "Kevlar 49": (76e3, 5.5e3, 2.3e3, 0.34, 1.46),
    "AS carbon": (138e3, 8.96e3, 7.1e3, 0.30, 1.6),
}


def stiffness(fibre: str, degrees: float) -> np.ndarray:
    """Q11, Q12 + 2 Q66 and Q22 of a ply that is turned by that angle."""
    along, across, shear, poisson, _ = FIBRES[fibre]
    scale = 1 / (1 - poisson**2 * across / along)
    q11, q22, mixed = scale * along, scale * across, scale * poisson * across + 2 * shear
    c, s = np.cos(np.radians(degrees)) ** 2, np.sin(np.radians(degrees)) ** 2
    turned = (q11 + q22 - 2 * mixed) * s * c
    return np.array([c * q11 + s * q22 - turned, mixed + 3 * turned, s * q11 + c * q22 - turned])


def panel(stacks: int, ply: float, fibres: np.ndarray, **layup: str | None) -> dict[str, float]:
    bending, mass = np.zeros(3), 0.0
    for i in range(stacks):  # from the surface inwards
        fibre, top = fibres[int(i >= OUTER_STACKS)], 2 * ply * (stacks - i)
        inertia = 2 * (top**3 - (top - 2 * ply) ** 3) / 3
        bending += inertia * stiffness(fibre, ANGLES[layup[f"stack_{i + 1}"]])
        mass += 4 * ply * LENGTH * WIDTH * FIBRES[fibre][-1] / 1000
    waves = np.arange(1, 21)
    m, n = (waves[:, None] / LENGTH) ** 2, (waves / WIDTH) ** 2
    loads = (bending[0] * m**2 + 2 * bending[1] * m * n + bending[2] * n**2) / (m + LOAD_RATIO * n)
    return {"mass": mass, "buckling": np.pi**2 * loads.min()}  # in g and N/mm


def can_be_made(**design: object) -> list[bool]:
    """More than four plies of one direction in a row would crack."""
    half = [design[f"stack_{i + 1}"] for i in range(MOST_STACKS)]
    half = [stack for stack in half if stack is not None]
    whole = half + half[::-1]
    triples = zip(whole, whole[1:], whole[2:], strict=False)
    return [not a == b == c != "+45/-45" for a, b, c in triples]


problem = vede.Problem(
    panel,
    variables={
        "stacks": vede.Integer(4, MOST_STACKS),
        "ply": vede.Real(0.1, 0.2, step=0.025),
        "fibres": vede.Choice(FIBRES.keys(), ordered=False, size=2),
        **{
            f"stack_{i}": vede.Choice(ANGLES.keys(), when={"stacks": range(max(i, 4), 13)})
            for i in range(1, MOST_STACKS + 1)
        },
    },
    objectives={"mass": "min", "buckling": "max"},
    constraints={"mass": {"max": 700}},
    allowed=can_be_made,
    name="laminate",
)
