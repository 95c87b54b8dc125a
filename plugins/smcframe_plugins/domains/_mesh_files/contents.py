"""What every reader returns, and what they share."""

import codecs
import unicodedata
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .kinds import Kind

MOST_CELLS = 200_000
MOST_BYTES = 100 * 10**6  # twice what so many tetrahedra of second order take as text


class Block(NamedTuple):
    """Cells or facets of one kind, which all belong to the same groups. Another block may list them again."""

    kind: Kind
    nodes: Array  # (count, kind.size): rows of the points
    groups: tuple[str, ...] = ()


class Contents(NamedTuple):
    """A mesh as it was written."""

    points: Array  # (count, 2 or 3)
    blocks: list[Block]
    point_sets: dict[str, Array]  # rows of the points, by name


def require_few(count: int, what: str = "cells", most: int = MOST_CELLS) -> None:
    if count > most:
        raise ValueError(f"it has {count:,} {what}, and a mesh may have {MOST_CELLS:,} cells at most. Make it coarser")


def rows_of(labels: Array, wanted: Array, what: str = "node") -> Array:
    """Where each wanted label stands among those by which a file numbers its nodes or elements."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise ValueError(f"it defines {what} {repeated[0]} twice")
    places = np.searchsorted(ordered, wanted)
    missing = np.append(ordered, np.iinfo(np.int64).max)[places] != wanted
    if missing.any():
        raise ValueError(f"it refers to {what} {wanted[missing][0]}, which it does not define")
    return order[places]


def by_label(labels: Array) -> list[tuple[Array, Array]]:
    """Each distinct label, or row of labels, with the places at which it stands."""
    distinct, numbers, counts = np.unique(labels, axis=0, return_inverse=True, return_counts=True)
    places = np.split(np.argsort(numbers.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    return list(zip(distinct, places, strict=False))


def without_byte_order_mark(data: bytes) -> bytes:
    """The file as it was before an editor on Windows saved it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def decoded(text: bytes) -> str:
    """Text in UTF-8, or else in Windows' western code page, with accents composed as a keyboard types them."""
    try:
        return unicodedata.normalize("NFC", text.decode())
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
