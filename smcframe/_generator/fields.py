"""The three ways in which a generator sees a batch of functions: at the nodes, in weak form, and at any points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.domain import Domain, extent
from .._interfaces.field import Coefficient, Field, require_jumps
from .._interfaces.space import Space
from .._interfaces.weak_form import WeakForm, weak_derivative
from ..toolkit import Array
from .material import Material, Properties

_DIFFERENCE = 1e-7  # of the domain's extent: the step of the difference quotient for a conductivity's gradient


@dataclass(frozen=True, eq=False)
class Context:
    """What a generator may depend on, besides the functions that it is applied to.

    Attributes:
        t: The time of each of the k functions, (k,), or one time for all, (1,).
        species: The values, (k, n + m) or (1, n + m), of each species that a conductivity asks for. Missing ones are 0.
        exterior: The exterior data of the k functions, as a callable of points, unless they are zero.
    """

    t: Array
    species: Mapping[str, Array] = field(default_factory=dict)
    exterior: Callable[[Array], Array] | None = None


class CoefficientCache:
    """What one process has asked of its fields, and what need not be read again.

    Attributes:
        asks: Which of "t" and the species the generator has been seen to depend on.
        material: The last coefficients that it gave to `transport`.
    """

    def __init__(self, jumps: bool, species: tuple[str, ...], order: float = 2.0) -> None:
        self.order = order
        self.jumps = jumps
        self.species = species
        self.asks: set[str] = set()
        self.material: Material | None = None
        self._given: tuple[object, ...] = ()
        self._last: tuple[Material, WeakForm, Context | None, Properties] | None = None  # None is any moment

    def guarded(self, given: tuple[Coefficient, Coefficient, Coefficient | None], domain: Domain) -> Material:
        material = self.material
        if material is None or any(old is not new for old, new in zip(self._given, given, strict=True)):
            material = self.material = Material(given, domain, self.species)
            self._given = given
            self.asks |= material.asks - {"x"}
        return material

    def at_sites(self, material: Material, weak: WeakForm, context: Context) -> Properties:
        last = self._last
        if last is not None and last[0] is material and last[1] is weak and last[2] in (None, context):
            return last[3]
        shape = len(context.t), len(weak.mass)
        at_nodes = asked(material, context, shape)
        species = {name: values.take(weak.site_nodes, axis=1) for name, values in at_nodes.items()}
        properties = material.at(weak.sites, context.t[:, None], species)
        self._last = material, weak, None if material.asks <= {"x"} else context, properties
        return properties


def asked(material: Material, context: Context, shape: tuple[int, int]) -> dict[str, Array]:
    """The values of the species that a material asks for."""
    given = {name: np.asarray(context.species.get(name, 0.0)) for name in material.asks - {"x", "t"}}
    return {name: each if each.shape == shape else np.broadcast_to(each, shape) for name, each in given.items()}


class NodeField(Field):
    """Functions of a space, seen from its interior nodes."""

    def __init__(self, space: Space, values: Array, x: Array, context: Context, cache: CoefficientCache) -> None:
        super().__init__(space.domain, x)
        self._space = space
        self._values = values
        self._context = context
        self._cache = cache

    @property
    def t(self) -> Array:
        self._cache.asks.add("t")
        return np.broadcast_to(self._context.t[:, None], (len(self._values), 1))

    def derivative(self, *axes: int) -> Array:
        return self._space.derivative(self._values, axes) if axes else self._values[:, : self.x.shape[1]].copy()

    def laplacian(self) -> Array:
        return self._space.laplacian(self._values, None)

    def fractional_laplacian(self, alpha: float) -> Array:
        return self._fractional_laplacian(alpha, None)

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        return self._transport(self._cache.guarded((conductivity, capacity, velocity), self.domain))

    def __call__(self, y: Array) -> Array:
        require_jumps(self._cache.jumps)
        inside = self.domain.distance(y) > 0
        result = np.zeros((len(self._values), y.shape[1]))
        result[:, inside] = self._space.evaluate(self._values, y[:, inside])
        if self._context.exterior is not None:
            result[:, ~inside] = self._context.exterior(y[:, ~inside])
        return result

    def _fractional_laplacian(self, alpha: float, x: Array | None) -> Array:
        try:
            self._require_exterior()
            return self._space.fractional_laplacian(self._values, alpha, x)
        except IncompatibleError:
            if alpha == self._cache.order:
                raise
            raise IncompatibleError(
                f"the process has order {self._cache.order:g} but takes a fractional Laplacian of order {alpha:g}, "
                "and this basis has only that of the order it is built for; jumps by a quadrature of u(y) would work"
            ) from None

    def _require_exterior(self) -> None:
        require_jumps(self._cache.jumps)
        if self._context.exterior is not None and not self._space.exterior:
            raise IncompatibleError("this basis cannot honour non-zero exterior data; it needs boundary=0")

    def _transport(self, material: Material) -> Array:
        weak = self._space.weak_form()
        if weak is None:
            if not material.uniform_conductivity:
                raise IncompatibleError("a conductivity that varies needs a basis with a weak form")
            return self._strong_transport(material.at(self.x, self._context.t[:, None], {}))
        conductivity, capacity, velocity, tensor = self._cache.at_sites(material, weak, self._context)
        if tensor is None:
            heating = weak.diffusion(self._values, conductivity)
        else:
            slopes = (weak.slopes(self._values, axis) for axis in range(len(tensor)))
            heating = weak.divergence(np.asarray(sum(tensor[:, axis] * slope for axis, slope in enumerate(slopes))))
        if velocity is not None:
            carried = sum(speed * weak.slopes(self._values, axis) for axis, speed in enumerate(velocity))
            heating = heating - weak.average(capacity * carried)
        is_uniform = capacity.strides[1] == 0  # one number, broadcast over the sites
        return np.asarray(heating / (capacity[:, :1] if is_uniform else weak.average(capacity)))[:, : self.x.shape[1]]

    def _strong_transport(self, properties: Properties) -> Array:
        """All of the transport but the term in the conductivity's gradient."""
        result = properties.principal_part(self)
        for axis, speed in enumerate(() if properties.velocity is None else properties.velocity):
            result = result - speed * self.derivative(axis)
        return result


class WeakField(NodeField):
    """Functions seen from every node. Second derivatives are weak, with nothing flowing through the boundary."""

    @property
    def _weak(self) -> WeakForm:
        weak = self._space.weak_form()
        assert weak is not None
        return weak

    def derivative(self, *axes: int) -> Array:
        return weak_derivative(self._weak, self._values, axes) if axes else self._values.copy()

    def laplacian(self) -> Array:
        return self._weak.diffusion(self._values)


class PointField(NodeField):
    """Functions seen from any points of the domain."""

    def derivative(self, *axes: int) -> Array:
        return self._space.evaluate(self._values, self.x, axes)

    def laplacian(self) -> Array:
        return self._space.laplacian(self._values, self.x)

    def fractional_laplacian(self, alpha: float) -> Array:
        return self._fractional_laplacian(alpha, self.x)

    def _transport(self, material: Material) -> Array:
        t = self._context.t[:, None]
        at_nodes = asked(material, self._context, (len(t), self._values.shape[1]))

        def species(x: Array) -> dict[str, Array]:
            return {name: self._space.evaluate(np.array(values), x) for name, values in at_nodes.items()}

        properties = material.at(self.x, t, species(self.x))
        result = self._strong_transport(properties)
        if material.uniform_conductivity:
            return result
        divergence = material.conductivity_divergence(self.x, t, species, _DIFFERENCE * extent(self.domain))
        for axis, rise in enumerate(divergence):
            result = result + rise / properties.capacity * self.derivative(axis)
        return result
