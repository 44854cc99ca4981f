"""Meshes a cantilever of 500 mm with 20-node bricks: mesh.py ROOT TIP WIDTH REFINEMENT"""

import sys
from itertools import product
from pathlib import Path

ALONG, ACROSS, DEEP = (bricks * int(sys.argv[4]) for bricks in (10, 1, 2))
LOAD = 1300  # N, shared by the tip's nodes
CORNERS, EDGES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
LAYERS = (CORNERS, 0), (CORNERS, 2), (EDGES, 0), (EDGES, 2), (CORNERS, 1)  # in CalculiX's order


def number(i: int, j: int, k: int) -> int:
    return 1 + (i * (2 * ACROSS + 1) + j) * (2 * DEEP + 1) + k


root, tip, width = map(float, sys.argv[1:4])
grid = product(range(2 * ALONG + 1), range(2 * ACROSS + 1), range(2 * DEEP + 1))
nodes = [node for node in grid if sum(index % 2 for index in node) < 2]
lines = ["*NODE, NSET=NALL"]
for i, j, k in nodes:
    share = i / (2 * ALONG)
    z = (root + (tip - root) * share) * (k / (2 * DEEP) - 0.5)
    lines.append(f"{number(i, j, k)}, {500 * share:.6f}, {width * j / (2 * ACROSS):.6f}, {z:.6f}")
lines.append("*ELEMENT, TYPE=C3D20R, ELSET=EALL")
for brick, (i, j, k) in enumerate(product(range(ALONG), range(ACROSS), range(DEEP)), 1):
    ids = [str(number(2 * i + a, 2 * j + b, 2 * k + c)) for layer, c in LAYERS for a, b in layer]
    lines += [f"{brick}, {', '.join(ids[:15])},", ", ".join(ids[15:])]
for name, end in (("ROOT", 0), ("TIP", 2 * ALONG)):
    lines += [f"*NSET, NSET={name}", *(f"{number(*node)}," for node in nodes if node[0] == end)]
Path("mesh.inp").write_text("\n".join(lines) + "\n")
share = LOAD / sum(node[0] == 2 * ALONG for node in nodes)
Path("load.inp").write_text(f"*CLOAD\nTIP, 3, {-share:.6f}\n")
