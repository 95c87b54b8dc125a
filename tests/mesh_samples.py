"""Small meshes, and writers of Gmsh's formats that owe nothing to the reader."""

import struct

import numpy as np

# Two unit squares side by side: a quadrilateral, and two triangles of which one runs clockwise. Labels have gaps.
POINTS = {11: (0, 0), 12: (1, 0), 13: (2, 0), 24: (0, 1), 25: (1, 1), 36: (2, 1), 99: (7, 7)}
# Each entity's dimension and number, its type of element, its elements and its physical groups.
ENTITIES = [
    (0, 1, 15, [(99,)], []),
    (1, 1, 1, [(24, 11)], [1]),
    (1, 2, 1, [(13, 36)], [2, 7]),
    (1, 3, 1, [(12, 25)], [3]),
    (1, 4, 1, [(11, 12), (12, 13)], []),
    (2, 1, 3, [(11, 12, 25, 24)], [1, 2]),
    (2, 2, 2, [(12, 13, 36), (12, 25, 36)], [2]),
]
NAMES = {(1, 1): "côté chaud", (1, 2): "steel", (1, 3): "weld", (2, 1): "steel", (2, 2): "whole part"}


def gmsh_file(version, binary=False, order="<"):
    def row(kinds, *numbers):
        return struct.pack(order + kinds, *numbers) if binary else " ".join(map(str, numbers)).encode() + b"\n"

    def section(name, *parts):
        return f"${name}\n".encode() + b"".join(parts) + b"\n" * binary + f"$End{name}\n".encode()

    names = "".join(f'{dim} {number} "{name}"\n' for (dim, number), name in NAMES.items())
    head = section("MeshFormat", f"{version} {int(binary)} 8\n".encode(), row("i", 1) if binary else b"")
    head += f"$PhysicalNames\n{len(NAMES)}\n{names}$EndPhysicalNames\n".encode()
    if version == 2.2:
        nodes = [row("iddd", label, *x, 0) for label, x in POINTS.items()]
        elements = []
        for _, entity, kind, rows, groups in ENTITIES:
            for group in groups or [0]:
                for each in rows:
                    label = len(elements) + 1
                    start = (kind, 1, 2, label) if binary else (label, kind, 2)
                    elements.append(row("i" * (6 + len(each)), *start, group, entity, *each))
        counted = (
            section(name, f"{len(rows)}\n".encode(), *rows) for name, rows in [("Nodes", nodes), ("Elements", elements)]
        )
        return head + b"".join(counted)

    entities = [row("QQQQ", 1, 4, 2, 0)]
    elements = [row("QQQQ", len(ENTITIES), 9, 1, 9)]
    for dim, entity, kind, rows, groups in ENTITIES:
        box = [0.0] * (6 if dim else 3)
        entities.append(
            row(f"i{len(box)}dQ{len(groups)}i", entity, *box, len(groups), *groups) + row("Q", 0) * (dim > 0)
        )
        elements += [
            row("iiiQ", dim, entity, kind, len(rows)),
            *(row("Q" * (1 + len(each)), 1, *each) for each in rows),
        ]
    nodes = [row("QQQQ", 1, 7, 11, 99), row("iiiQ", 2, 1, 0, 7), row("7Q", *POINTS)]
    nodes += [row("ddd", *x, 0) for x in POINTS.values()]
    return head + section("Entities", *entities) + section("Nodes", *nodes) + section("Elements", *elements)


def rectangle(columns, rows, width=1.0):
    """Points and triangles."""
    x, y = np.meshgrid(np.linspace(0, width, columns + 1), np.linspace(0, 1, rows + 1), indexing="ij")
    n = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (corner.ravel() for corner in (n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]))
    return np.column_stack([x.ravel(), y.ravel()]), np.vstack([np.column_stack([a, b, c]), np.column_stack([a, d, c])])
