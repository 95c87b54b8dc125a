"""`smcframe plugins`: what is installed, and what works together."""

import contextlib
import itertools
from collections import Counter
from typing import Any

from .. import _registry
from .._problem.problem import Problem, guarded

_LEGEND = (
    "A dash means that no installed basis works with that process on that domain, so smcframe.solve refuses the pair.",
    "If there is no reaction, smcframe.estimate can still give values at chosen points: it needs no basis.",
    "The table is for Dirichlet data of zero. Any time mesh works with any entry.",
)


def listing() -> str:
    registry = _registry.installed()
    lines = []
    names = Counter((entry.kind, entry.plugin.__name__) for entry in registry.entries)
    for kind in _registry.KINDS:
        rows = []
        for entry in sorted(_registry.entries(kind), key=lambda entry: entry.plugin.__name__):
            name = entry.plugin.__name__
            clash = "NAME CLASH. " if names[kind, name] > 1 else ""
            summary = (entry.plugin.__doc__ or " ").splitlines()[0]
            rows.append([name, entry.distribution, clash + summary])
        lines += [kind.capitalize(), *_table(rows), ""]
    if registry.failures:
        lines += ["Failed to load", *(f"  {failure}" for failure in registry.failures), ""]
    return "\n".join([*lines, *_combinations()])


def _combinations() -> list[str]:
    """Try the plugins' own examples together."""
    from .._engine.discrete.serving import serves

    untried: list[str] = []
    processes, bases, domains = (_examples(kind, untried) for kind in ("processes", "bases", "domains"))
    rows = [["", *(type(examples[0]).__name__ for examples in processes)]]
    for examples in domains:
        for dim, domain in sorted({domain.dim: domain for domain in examples[::-1]}.items()):
            cells = []
            for process, *_ in processes:
                data, working = guarded(Problem(domain, 0, process=process)), []
                for basis, *_ in bases:
                    with contextlib.suppress(Exception):  # a faulty plugin simply does not work
                        working += [type(basis).__name__] * serves(data, basis)
                cells.append(working or ["-"])
            label = [f"{type(domain).__name__}, d = {dim}"]
            rows += [list(row) for row in itertools.zip_longest(label, *cells, fillvalue="")]
    notes = ["", *_LEGEND]
    if untried:
        notes.append(f"Not tried, since their examples() gave no instance: {', '.join(untried)}.")
    return ["Bases that work, by domain and process", *_table(rows), *notes]


def _examples(kind: str, untried: list[str]) -> list[list[Any]]:
    found = []
    for entry in sorted(_registry.entries(kind), key=lambda entry: entry.plugin.__name__):
        try:
            examples = list(entry.plugin.examples())
        except Exception:
            examples = []
        if examples:
            found.append(examples)
        else:
            untried.append(entry.plugin.__name__)
    return found


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
