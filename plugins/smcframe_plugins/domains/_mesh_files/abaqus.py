"""Abaqus and CalculiX input files. meshio's reader lacks the elements for heat, and drops surfaces."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .contents import MOST_BYTES, Block, Contents, decoded, require_few, rows_of, without_byte_order_mark
from .kinds import KINDS, Kind, unsupported

# Each family of elements, whose names go on with the number of nodes, and the kind of cell for each number.
_LINES = {2: "line", 3: "line3"}
_PLANE = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_SOLID = {4: "tetra", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
_FAMILIES = {"T[23]D|DC1D": _LINES, "CP[SE]|D?CAX|DCC?2D|D?S|[MR]3D": _PLANE, "(?:DC?)?C3D": _SOLID}
# The corners of the faces S1, S2, ... of each shape.
_FACES: dict[str, list[tuple[int, ...]]] = {
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "quad": [(0, 1), (1, 2), (2, 3), (3, 0)],
    "tetra": [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)],
    "wedge": [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    "hexahedron": [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
}
_FACETS = {2: KINDS["line"], 3: KINDS["triangle"], 4: KINDS["quad"]}
_MAKE_NODES = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_MOST_INCLUDES = 8  # within each other


class _Card(NamedTuple):
    """A keyword, in capitals, with its parameters and its lines of data."""

    keyword: str
    parameters: dict[str, str]
    data: str

    def rows(self) -> list[list[str]]:
        lines = (line.strip().rstrip(",") for line in self.data.split("\n"))
        return [[word.strip().strip('"') for word in line.split(",")] for line in lines if line]


class _Sets(dict[str, Array]):
    """Sets of labels. Names match whatever their case, and keep their first spelling."""

    def add(self, name: str, labels: Array) -> None:
        known = self._spelling(name) or name
        self[known] = np.concatenate([self.get(known, np.zeros(0, int)), labels])

    def labels(self, word: str) -> Array:
        """What a label or the name of a set stands for, either perhaps after the name of an instance and a dot."""
        for text in (word, word.partition(".")[2]):
            if text.isdigit():
                return np.array([int(text)])
            if known := self._spelling(text):
                return self[known]
        raise ValueError(f"it refers to the set {word!r}, which it does not define")

    def add_card(self, card: _Card) -> None:
        if "GENERATE" in card.parameters:
            ranges = [[*map(int, row), 1][:3] for row in card.rows()]
            require_few(sum((last - first) // max(step, 1) for first, last, step in ranges), "labels", MOST_BYTES // 10)
            parts = [np.arange(first, last + 1, max(step, 1)) for first, last, step in ranges]
        else:
            parts = [self.labels(word) for row in card.rows() for word in row if word]
        self.add(card.parameters.get(card.keyword, ""), np.concatenate([np.zeros(0, int), *parts]))

    def _spelling(self, name: str) -> str | None:
        return next((known for known in self if known.casefold() == name.casefold()), None)


def read_abaqus(path: Path) -> Contents:
    cards = list(_cards(_text(path)))
    _refuse_placing(cards)
    node_sets, element_sets = _Sets(), _Sets()
    nodes = [np.zeros((0, 4))]
    tables: list[tuple[Kind, Array]] = []
    for card in cards:
        if card.keyword == "NODE":
            nodes.append(np.array([[*map(float, row), 0, 0, 0][:4] for row in card.rows()]).reshape(-1, 4))
            node_sets.add(card.parameters.get("NSET", ""), nodes[-1][:, 0].astype(int))
        elif card.keyword == "ELEMENT":
            tables.append(_elements(card))
            element_sets.add(card.parameters.get("ELSET", ""), tables[-1][1][:, 0])
        elif card.keyword in ("NSET", "ELSET"):
            (node_sets if card.keyword == "NSET" else element_sets).add_card(card)

    table = np.concatenate(nodes)
    labels = table[:, 0].astype(int)
    elements = [(Block(kind, rows_of(labels, rows[:, 1:])), rows[:, 0]) for kind, rows in tables]
    rows_of(np.concatenate([np.zeros(0, int), *(own for _, own in elements)]), np.zeros(0, int), "element")
    hidden = {card.parameters.get(card.keyword) for card in cards if "INTERNAL" in card.parameters} | {""}

    blocks = [block for block, _ in elements]
    for name in reversed(element_sets):  # of two equal sets, the later is the user's own
        if name not in hidden:
            blocks += [block._replace(groups=(name,)) for block in _chosen(elements, element_sets[name])]
    for card in cards:
        if card.keyword == "SURFACE" and card.parameters.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            blocks += _surface(card, elements, element_sets)
    point_sets = {name: rows_of(labels, node_sets[name]) for name in node_sets if name not in hidden}
    return Contents(table[:, 1:], blocks, point_sets)


def _text(path: Path, depth: int = 0) -> str:
    """The file without its comments, and with the files that it includes."""
    if depth > _MOST_INCLUDES:
        raise ValueError(f"{path.name} includes itself")
    if depth and not path.is_file():
        raise ValueError(f"it includes {str(path)!r}, which is not a file")
    require_few(path.stat().st_size, "bytes", MOST_BYTES)
    text = decoded(without_byte_order_mark(path.read_bytes())).replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\n[ \t]*\*\*.*", "", f"\n{text}")
    include = r'(?i)\n[ \t]*\*INCLUDE\s*,\s*INPUT\s*=\s*"?(.*?)"?[ \t]*(?=\n|$)'
    return re.sub(include, lambda found: _text(path.parent / found[1], depth + 1), text)


def _cards(text: str) -> Iterator[_Card]:
    for card in re.split(r"\n[ \t]*\*", text)[1:]:
        heading, _, data = card.partition("\n")
        keyword, *options = re.findall(r'(?:"[^"]*"|[^,])+', heading) or [""]
        pairs = (option.partition("=") for option in options)
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield _Card(keyword.strip().upper(), parameters, data)


def _refuse_placing(cards: list[_Card]) -> None:
    """Refuse what makes or moves nodes, since the mesh would be wrong without it."""
    advice = "Write it flat, with every node listed in its place and no parts or assemblies"
    for keyword in ("PART", "INSTANCE"):
        if sum(card.keyword == keyword for card in cards) > 1:
            raise ValueError(f"it has more than one *{keyword}. {advice}")
    for card in cards:
        places = card.keyword in (*_MAKE_NODES, "INSTANCE") and card.rows()
        if places or (card.keyword == "NODE" and card.parameters.get("SYSTEM", "R").upper() != "R"):
            raise ValueError(f"it places nodes by *{card.keyword}. {advice}")


def _elements(card: _Card) -> tuple[Kind, Array]:
    """Their kind, and for each a row of its label and its nodes' labels."""
    name = card.parameters.get("TYPE", "").upper()
    for family, kinds in _FAMILIES.items():
        found = re.match(rf"(?:{family})(\d+)", name)
        if found and int(found[1]) in kinds:
            kind = KINDS[kinds[int(found[1])]]
            break
    else:
        raise unsupported(f"elements of type {name!r}")
    numbers = np.array(card.data.replace(",", " ").split(), dtype=np.int64)
    if len(numbers) % (1 + kind.size):
        raise ValueError(f"each of its elements of type {name} must have a label and {kind.size} nodes")
    rows = numbers.reshape(-1, 1 + kind.size)
    return kind, rows[:, [0, 1, 3, 2]] if kind.name == "line3" else rows  # the middle node stands between the ends


def _chosen(elements: list[tuple[Block, Array]], labels: Array) -> list[Block]:
    parts = (block._replace(nodes=block.nodes[np.isin(own, labels)]) for block, own in elements)
    return [block for block in parts if len(block.nodes)]


def _surface(card: _Card, elements: list[tuple[Block, Array]], sets: _Sets) -> Iterator[Block]:
    name = card.parameters.get("NAME", "")
    by_face: dict[str, list[Array]] = {}
    for word, face, *_ in ([*row, ""] for row in card.rows()):
        by_face.setdefault(face.upper(), []).append(sets.labels(word))
    for face, labels in by_face.items():
        for block in _chosen(elements, np.concatenate(labels)):
            faces = {f"S{number}": corners for number, corners in enumerate(_FACES.get(block.kind.shape, []), 1)}
            if face in faces:
                yield Block(_FACETS[len(faces[face])], block.nodes[:, faces[face]], (name,))
            elif face in ("SPOS", "SNEG"):
                yield block._replace(groups=(name,))
            else:
                raise ValueError(f"the surface {name!r} must name a face of each element, such as S1, got {face!r}")
