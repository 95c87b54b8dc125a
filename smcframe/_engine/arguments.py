"""Checks what a call asks for: its span, and its accuracy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.mesh import TimeMesh
from .._interfaces.plugin import require
from .._precision import ROUNDING
from .._problem.problem import Posed, guarded
from .._record.record import as_written, written_span
from ..toolkit import Array, number, positive, vector
from .adapt.target import DEFAULT_ACCURACY, Target
from .discrete.model import Model
from .drivers.goal import Goals, first_accuracy
from .march.span import Span
from .march.stepping import PLAINLY

Tolerance = ArrayLike | Mapping[str, float]


def span_of(
    problem: Posed[Any], mesh: TimeMesh | None, end: float | None, times: ArrayLike | None, keep: ArrayLike | None
) -> Span:
    data = guarded(problem)
    if times is not None and not len(vector("times", times)):
        raise ValueError("times must hold at least one time")
    if mesh is None:
        if end is None and times is None:
            raise TypeError("solve needs a mesh, or end= or times=, and optionally accuracy=")
        start, end = (
            0.0,
            positive("the last of times", vector("times", times).max()) if end is None else positive("end", end),
        )
    else:
        require("mesh", mesh, TimeMesh)
        if not hasattr(mesh, "end"):
            raise TypeError(f"mesh {mesh!r} has no end: its __init__ should call super().__init__(end)")
        if end is not None and as_written(number("end", end)) != as_written(mesh.end):
            raise ValueError(f"end={end} contradicts the mesh, which ends at {mesh.end}")
        start, end = float(mesh.start), float(mesh.end)
    demanded = () if times is None else _within("times", times, start, end)
    kept = None if keep is None else tuple(sorted({*_within("keep", keep, start, end), *demanded}))
    return Span(data, start, end, demanded, kept)


def _within(name: str, given: ArrayLike, start: float, end: float) -> tuple[float, ...]:
    """The distinct times in order. One that misses the start or the end by rounding is moved there."""
    times, margin = vector(name, given), 1e-12 * (end - start)
    earliest, latest = written_span(start, end)
    for time in times[(times < earliest - margin) | (times > latest + margin)]:
        if not earliest <= as_written(time) <= latest:
            raise ValueError(f"{name} must lie between {start} and {end}, got {time}")
    times[abs(times - start) <= 4 * np.spacing(abs(start))] = start
    times[abs(times - end) <= margin] = end
    return tuple(np.unique(np.clip(times, start, end)).tolist())


def fraction(name: str, value: float) -> float:
    if positive(name, value) >= 1:
        raise ValueError(f"{name} is relative, and must be below 1, got {value}")
    return float(value)


def wanted(
    model: Model, accuracy: float | None, atol: Tolerance | None, goal: Callable[[Any], Any] | None
) -> tuple[Target, Goals | None]:
    """The target for u, at all times, and any goal. With a goal, that target is only the first round's."""
    if accuracy is None and atol is None:
        accuracy = DEFAULT_ACCURACY
    if goal is not None:
        goals = Goals(goal, accuracy or 0.0, 0.0 if atol is None else _absolute(atol, accuracy))
        return Target(first_accuracy(goals), None), goals
    if atol is None:
        return Target(accuracy or DEFAULT_ACCURACY, None), None
    each = _by_species(atol, model.data.names, accuracy)
    return Target(accuracy or _relative(each, model), None, atol=each, is_absolute=accuracy is None), None


def _absolute(atol: Tolerance, accuracy: float | None) -> Array:
    if isinstance(atol, Mapping):
        raise TypeError("atol may be a dictionary only for the species of a system, and not for a goal")
    values = vector("atol", np.ravel(atol)).reshape(np.shape(atol))
    if not values.size or (values < 0).any() or (accuracy is None and not values.all()):
        raise ValueError(f"atol must be positive, or zero beside an accuracy, got {atol!r}")
    return values


def _by_species(atol: Tolerance, names: tuple[str, ...], accuracy: float | None) -> tuple[float, ...]:
    if isinstance(atol, Mapping):
        if unknown := [name for name in atol if name not in names]:
            raise ValueError(f"atol names {unknown[0]!r}, but the species are {', '.join(names)}")
        if accuracy is None and (missing := [name for name in names if name not in atol]):
            raise ValueError(f"atol gives none for {missing[0]}: add one, or an accuracy for the rest")
        atol = [atol.get(name, 0.0) for name in names]
    values = _absolute(atol, accuracy)
    if values.shape not in ((), (len(names),)):
        raise ValueError(f"atol must be one number, or one for each of {', '.join(names)}, got shape {values.shape}")
    return tuple(np.broadcast_to(values, len(names)).tolist())


def _relative(atol: tuple[float, ...], model: Model) -> float:
    """What absolute errors amount to, going by the data at the start."""
    shares = []
    for allowed, component in zip(atol, model.components, strict=True):
        data = component.conditions.data(np.array([model.start]), finite=False)
        size = np.nanmax(abs(np.append(component.first_values(model.start), data)))
        shares.append(allowed / size if size else DEFAULT_ACCURACY)
    return float(np.clip(min(shares), ROUNDING, PLAINLY))
