"""Laws, and how one is put to a plugin."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st

from ..toolkit import Array


class LawBroken(AssertionError):
    """A plugin broke a law. The message gives the law, what was seen, and the input.

    Attributes:
        laws: The names of the laws that were broken.
    """

    def __init__(self, message: str, laws: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.laws = laws


class Draw:
    """Inputs from Hypothesis, each with a name so that a failure can list them."""

    def __init__(self, data: st.DataObject) -> None:
        self._data = data
        self.inputs: dict[str, Any] = {}

    def __call__(self, name: str, strategy: st.SearchStrategy[Any]) -> Any:
        self.inputs[name] = self._data.draw(strategy, label=name)
        return self.inputs[name]

    def choice(self, name: str, *options: Any) -> Any:
        return self(name, st.sampled_from(options))

    def seed(self) -> int:
        return int(self("seed", st.integers(0, 10**6)))

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed())

    def point(self, name: str, points: Array) -> Array:
        """One of the columns of `points`, as (d, 1)."""
        point = points[:, [self._data.draw(st.integers(0, points.shape[1] - 1))]]
        self.inputs[name] = point[:, 0].tolist()
        return point


@dataclass(frozen=True)
class Law:
    test: Callable[[Any, Draw], None]
    applies: Callable[[Any], object]
    examples: int


class Laws(list[Law]):
    """The laws of one interface. Each is a function of a subject and a `Draw`; its docstring states it."""

    def __call__(self, when: Callable[[Any], object] = lambda subject: True, examples: int = 8) -> Callable[..., Any]:
        def add(test: Callable[[Any, Draw], None]) -> Callable[[Any, Draw], None]:
            self.append(Law(test, when, examples))
            return test

        return add


class Check:
    """One law for one plugin. Call it to run it; `str` gives a test id.

    Attributes:
        name: The name of the law.
    """

    def __init__(self, law: Law, subject: Any, label: str) -> None:
        self._law = law
        self._subject = subject
        self._label = label
        self.name = law.test.__name__

    def __repr__(self) -> str:
        return f"{self._label}-{self.name}"

    def __call__(self) -> None:
        """Raise `LawBroken` if the plugin breaks the law. The inputs are the same on every run."""
        failures: list[tuple[Exception, dict[str, Any]]] = []

        @hypothesis.settings(
            max_examples=self._law.examples,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(st.data())
        def search(data: st.DataObject) -> None:
            draw = Draw(data)
            try:
                self._law.test(self._subject, draw)
            except Exception as error:
                failures.append((error, draw.inputs))
                raise

        try:
            search()
        except Exception:
            # The first failure is the news. Hypothesis would call a plugin that ignores its seed flaky.
            if not failures:
                raise
        for error, inputs in failures[:1]:
            seen = str(error) if isinstance(error, LawBroken) else _raised(error)
            shown = ", ".join(f"{name} = {value}" for name, value in inputs.items()) or "none"
            statement = " ".join(str(self._law.test.__doc__).split())
            raise LawBroken(
                f"{self._label} breaks the law {self.name}: {statement}\n  seen: {seen}\n  input: {shown}",
                (self.name,),
            ) from (None if isinstance(error, LawBroken) else error)


def _raised(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


def expect(condition: Any, seen: str) -> None:
    if not condition:
        raise LawBroken(seen)


def expect_shape(name: str, array: Any, shape: tuple[int, ...]) -> None:
    got = array.shape if isinstance(array, np.ndarray) else type(array).__name__
    expect(got == shape, f"{name} should be an array of shape {shape}, and is {got}")
    expect(np.isfinite(array).all(), f"{name} is not finite")


def expect_close(name: str, got: Any, wanted: Any, tolerance: float, scale: float | None = None) -> None:
    """`tolerance` is relative to `scale`, which by default is the largest wanted value."""
    expect(np.shape(got) == np.shape(wanted), f"{name} has shape {np.shape(got)}, not {np.shape(wanted)}")
    got = np.ravel(got)
    wanted = np.ravel(wanted)
    if len(got):
        worst = int(np.argmax(np.nan_to_num(abs(got - wanted), nan=np.inf)))
        allowed = tolerance * (abs(wanted).max() if scale is None else scale)
        expect(abs(got - wanted)[worst] <= allowed, f"{name} is {got[worst]:.9g}, where {wanted[worst]:.9g} is due")


def copied(value: Any) -> Any:
    """`value`, after the journey to a worker."""
    import cloudpickle

    return cloudpickle.loads(cloudpickle.dumps(value))
