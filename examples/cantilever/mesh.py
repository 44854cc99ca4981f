"""Writes mesh.inp, a cantilever of 20-node bricks that is 500 mm long: mesh.py ROOT TIP WIDTH"""

import sys
from itertools import product
from pathlib import Path

ALONG, DEEP = 10, 2  # bricks; there is one across
CORNERS, EDGES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
LAYERS = (CORNERS, 0), (CORNERS, 2), (EDGES, 0), (EDGES, 2), (CORNERS, 1)  # in CalculiX's order


def number(i: int, j: int, k: int) -> int:
    return 1 + 15 * i + 5 * j + k


root, tip, width = map(float, sys.argv[1:])
grid = product(range(2 * ALONG + 1), range(3), range(2 * DEEP + 1))
nodes = [node for node in grid if sum(index % 2 for index in node) < 2]
lines = ["*NODE, NSET=NALL"]
for i, j, k in nodes:
    share = i / (2 * ALONG)
    z = (root + (tip - root) * share) * (k / (2 * DEEP) - 0.5)
    lines.append(f"{number(i, j, k)}, {500 * share:.6f}, {width * j / 2:.6f}, {z:.6f}")
lines.append("*ELEMENT, TYPE=C3D20R, ELSET=EALL")
for brick, (i, k) in enumerate(product(range(ALONG), range(DEEP)), 1):
    ids = [str(number(2 * i + a, b, 2 * k + c)) for layer, c in LAYERS for a, b in layer]
    lines += [f"{brick}, {', '.join(ids[:15])},", ", ".join(ids[15:])]
for name, end in (("ROOT", 0), ("TIP", 2 * ALONG)):
    lines += [f"*NSET, NSET={name}", *(f"{number(*node)}," for node in nodes if node[0] == end)]
Path("mesh.inp").write_text("\n".join(lines) + "\n")
