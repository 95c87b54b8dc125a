"""Gmsh's formats 2.2, 4.0 and 4.1, as text or binary.

meshio's reader loses a cell's second group and a name that two dimensions share, and fails on files that are
partitioned or hold cells outside any group.
"""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .contents import MOST_CELLS, Block, Contents, by_label, decoded, require_few, rows_of
from .gmsh_sections import Numbers, Sections
from .kinds import KINDS, Kind, unsupported

_POINT = 15
_TYPES = {
    **{number: Kind("line", order) for order, number in enumerate([1, 8, 26, 27, 28], 1)},
    **{number: Kind("triangle", order) for order, number in enumerate([2, 9, 21, 23, 25], 1)},
    **{number: Kind("quad", order) for order, number in enumerate([3, 10, 36, 37, 38], 1)},
    **{number: Kind("tetra", order) for order, number in enumerate([4, 11, 29, 30, 31], 1)},
    **{number: Kind("hexahedron", order) for order, number in enumerate([5, 12, 92, 93, 94], 1)},
    6: KINDS["wedge"],
    13: KINDS["wedge18"],
    18: KINDS["wedge15"],
    16: KINDS["quad8"],
    17: KINDS["hexahedron20"],
}
_OTHER_TYPES = dict.fromkeys([7, 14, 19, 118], "pyramids")
_ELEMENTS_A_CELL = 3  # a file's count of elements includes facets, and in 2.2 a cell once for each of its groups


class _Elements(NamedTuple):
    type: int
    labels: Array  # (count, nodes), in Gmsh's order
    entity: int
    physical: tuple[int, ...]


def read_gmsh(data: bytes) -> Contents:
    sections = Sections(data)
    is_old = sections.version < 4
    elements = list(_elements_2(sections) if is_old else _elements_4(sections))
    elements = [each for each in elements if each.type != _POINT]
    labels, points = _nodes_2(sections) if is_old else _nodes_4(sections)
    wanted = [each.labels.ravel() for each in elements]
    rows = rows_of(labels, np.concatenate([np.zeros(0, int), *wanted]))
    rows_by_block = np.split(rows, np.cumsum([len(each) for each in wanted], dtype=int))

    names = _names(sections)
    has_groups = any(each.physical for each in elements)
    if names and not has_groups:
        warnings.warn(
            "the Gmsh file names groups, but puts no cell in any. Format 2.2 loses them under Mesh.SaveAll: "
            "turn that off, or save as 4.1.",
            stacklevel=5,
        )
    blocks = []
    for each, nodes in zip(elements, rows_by_block, strict=False):
        kind = _TYPES[each.type]
        numbers = each.physical if has_groups or names else (each.entity,)
        groups = tuple(names.get((kind.dim, number)) or str(number) for number in numbers if number)
        blocks.append(Block(kind, nodes.reshape(-1, kind.size)[:, kind.from_gmsh], groups))
    return Contents(points, blocks, {})


def _names(sections: Sections) -> dict[tuple[int, int], str]:
    """The name of each physical group, by its dimension and number."""
    names = {}
    for line in sections.text("PhysicalNames").strip().splitlines()[1:]:
        if found := re.fullmatch(rb'\s*(\d)\s+(\d+)\s+"?(.*?)"?\s*', line):
            names[int(found[1]), int(found[2])] = decoded(found[3])
        elif line.strip():
            raise ValueError(f"$PhysicalNames has the line {decoded(line)!r}, for a dimension, a number and a name")
    return names


def _size(element_type: int) -> int:
    """The number of nodes of an element."""
    if element_type == _POINT:
        return 1
    if element_type not in _TYPES:
        raise unsupported(_OTHER_TYPES.get(element_type, f"elements of Gmsh's type {element_type}"))
    return _TYPES[element_type].size


def _nodes_2(sections: Sections) -> tuple[Array, Array]:
    numbers = sections.numbers("Nodes", leading_count=True)
    labels, points = numbers.labelled_points(numbers.count)
    numbers.finish()
    return labels, points


def _elements_2(sections: Sections) -> Iterator[_Elements]:
    numbers = sections.numbers("Elements", leading_count=True)
    require_few(numbers.count, "elements", _ELEMENTS_A_CELL * MOST_CELLS)
    tables: dict[tuple[int, int], list[Array]] = {}
    for element_type, tags, rows in _runs(numbers.rest(), numbers.count, sections.is_binary):
        tables.setdefault((element_type, tags), []).append(rows)
    for (element_type, tags), runs in tables.items():
        table = np.concatenate(runs)
        physical = table[:, 0] if tags > 0 else np.zeros(len(table), int)
        entity = table[:, 1] if tags > 1 else np.zeros(len(table), int)
        for _, chosen in by_label(physical * 2**32 + entity):
            group = abs(int(physical[chosen[0]]))
            yield _Elements(element_type, table[chosen, tags:], int(entity[chosen[0]]), (group,) if group else ())


def _runs(flat: Array, count: int, is_binary: bool) -> Iterator[tuple[int, int, Array]]:
    """Each run of like elements in format 2.2: their type, their number of tags, and rows of tags and nodes.

    In text, a header of three numbers gives an element's label, type and number of tags. In binary it gives a type, a
    number of elements, which then have their labels, and a number of tags.
    """
    telling = slice(0, 3) if is_binary else slice(1, 3)
    start = 0
    while count > 0 and start + 3 <= len(flat):
        first, second, tags = flat[start : start + 3].tolist()
        element_type, together = (first, second) if is_binary else (second, 1)
        row = is_binary + tags + _size(element_type)
        width = 3 + together * row
        fitting = (len(flat) - start) // width if tags >= 0 and together > 0 else 0
        if not fitting:
            break
        records = flat[start : start + fitting * width].reshape(fitting, width)
        length = _leading_equal_rows(records[:, telling])
        yield element_type, tags, records[:length, 3:].reshape(-1, row)[:, int(is_binary) :]
        start += length * width
        count -= length * together
    if count or start < len(flat):
        raise ValueError("$Elements does not hold the number of elements that it declares")


def _leading_equal_rows(table: Array) -> int:
    """How many rows equal the first before one differs. The window grows, so that a short run costs little."""
    window = 16
    while True:
        differs = (table[:window] != table[0]).any(axis=1)
        if differs.any():
            return int(differs.argmax())
        if window >= len(table):
            return len(table)
        window *= 4


def _nodes_4(sections: Sections) -> tuple[Array, Array]:
    numbers = sections.numbers("Nodes")
    labels, points = [np.zeros(0, int)], [np.zeros((0, 3))]
    for _ in range(numbers.sizes(4 if sections.version > 4 else 2)[0]):
        dim, _, is_parametric, count = _block_header(numbers, sections.version)
        width = 3 + dim * bool(is_parametric)
        if sections.version > 4:
            found = numbers.sizes(count), numbers.reals(count * width).reshape(count, width)
        else:
            found = numbers.labelled_points(count, width)
        labels.append(found[0])
        points.append(found[1][:, :3])
    numbers.finish()
    return np.concatenate(labels), np.concatenate(points)


def _elements_4(sections: Sections) -> Iterator[_Elements]:
    physical = _entities(sections, "Entities") | _entities(sections, "PartitionedEntities")
    numbers = sections.numbers("Elements")
    blocks, total = numbers.sizes(4 if sections.version > 4 else 2)[:2]
    require_few(total, "elements", _ELEMENTS_A_CELL * MOST_CELLS)
    for _ in range(blocks):
        dim, entity, element_type, count = _block_header(numbers, sections.version)
        width = 1 + _size(element_type)
        rows = (numbers.sizes if sections.version > 4 else numbers.integers)(count * width).reshape(count, width)
        yield _Elements(element_type, rows[:, 1:], *physical.get((dim, entity), (entity, ())))
    numbers.finish()


def _block_header(numbers: Numbers, version: float) -> tuple[int, int, int, int]:
    """The dimension and number of an entity, a flag or a type of element, and a count."""
    first, second, third = numbers.integers(3).tolist()
    dim, entity = (first, second) if version > 4 else (second, first)
    return dim, entity, third, numbers.size()


def _entities(sections: Sections, name: str) -> dict[tuple[int, int], tuple[int, tuple[int, ...]]]:
    """By the dimension and number of each entity, its number before any partitioning, and its physical groups."""
    if not sections.text(name):
        return {}
    numbers = sections.numbers(name)
    is_partitioned = name == "PartitionedEntities"
    if is_partitioned:
        numbers.size()  # partitions
        numbers.integers(2 * numbers.size())  # ghosts
    found = {}
    for dim, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            [entity] = numbers.integers(1).tolist()
            parent_dim, parent = dim, entity
            if is_partitioned:
                parent_dim, parent = numbers.integers(2).tolist()
                numbers.integers(numbers.size())  # partitions
            numbers.reals(3 if dim == 0 and sections.version > 4 else 6)  # bounds
            groups = tuple(abs(numbers.integers(numbers.size())).tolist())
            if dim > 0:
                numbers.integers(numbers.size())  # bounding entities
            is_cut = parent_dim != dim  # between partitions
            found[dim, entity] = (0, ()) if is_cut else (parent, groups)
    numbers.finish()
    return found
