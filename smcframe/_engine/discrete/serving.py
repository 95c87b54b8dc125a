"""Which bases can serve a problem, at what size, and what to say of those that cannot."""

import contextlib

from ... import _registry
from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._limits import memory
from ..._problem.data import Data
from .model import Model
from .unknowns import needs_of

_BYTES_A_NODE = 2000  # the iterates, the mixing history and the work arrays of one species on a slab of modest degree
_BYTES_AN_AXIS = 64  # more for each node: its coordinates, once for each time node
SURELY_FIT = 10_000  # nodes, for which the memory is not looked up
_LARGEST_OFFER = 1e6  # nodes: a basis that starts larger is no place to begin refining


def build(data: Data, basis: Basis, start: float) -> Model:
    """The model, or a refusal that names the parts and what would work."""
    _refuse_flux(data)
    _refuse_size(data, basis)
    try:
        return Model(data, basis, start)
    except IncompatibleError as error:
        raise incompatible(data, basis, start, error) from None


def serves(data: Data, basis: Basis, start: float = 0.0) -> bool:
    """Whether the basis can serve the problem."""
    try:
        Model(data, basis, start)
    except IncompatibleError:
        return False
    return True


def first_model(data: Data, start: float, sampling: str | None) -> Model:
    """The model on the best basis that offers itself and works. Elements come last if walks cannot be spliced."""
    _refuse_flux(data)
    splices = sampling in (None, "spliced") and not any(each.process.jumps for each in data.equations.values())
    last_resort = None
    reasons: dict[str, list[str]] = {}
    for basis in _offers(data):
        try:
            model = Model(data, basis, start)
        except IncompatibleError as error:
            reasons.setdefault(str(error), []).append(type(basis).__name__)
            continue
        if splices or all(each.space.smooth or each.space.weak_form() is None for each in model.components):
            return model
        last_resort = last_resort or model
    if last_resort is not None:
        return last_resort
    reason = (
        "; ".join(f"for {' and '.join(names)}, {cause}" for cause, names in reasons.items())
        or "none that suits them offers itself, though you may pass one as basis="
    )
    raise incompatible(data, None, start, reason)


def on_elements(model: Model) -> Model:
    """The model on the best basis of elements that offers itself and works, or else the same one."""
    for basis in _offers(model.data) if model.components[0].space.smooth else ():
        with contextlib.suppress(IncompatibleError):
            other = Model(model.data, basis, model.start)
            if not other.components[0].space.smooth:
                return other
    return model


def node_count(data: Data, basis: Basis) -> int:
    """Roughly how many nodes the basis would give a species, or 0 if it does not say."""
    return max(basis.size(data.domain, needs) for needs in set(needs_of(data).values()))


def most_nodes(data: Data) -> int:
    """How many nodes a species can have in the memory that is left."""
    return int(memory() / _bytes_a_node(data))


def incompatible(data: Data, basis: Basis | None, start: float, reason: object) -> IncompatibleError:
    """The refusal of a combination, which names its parts and what would work."""
    processes = " and ".join(dict.fromkeys(repr(equation.process) for equation in data.equations.values()))
    parts = f"{processes} on {data.domain!r}"
    subject = f"no installed basis can serve {parts}" if basis is None else f"{basis!r} cannot serve {parts}"
    others = [
        type(other).__name__ for other in _offers(data) if type(other) is not type(basis) and serves(data, other, start)
    ]
    remedy = f" {' or '.join(others)} would work." if others else ""
    if not data.is_system and data.equations["u"].process.jumps and not data.equations["u"].boundary.has_flux:
        remedy += " With no reaction, smcframe.estimate gives values at chosen points, and needs no basis."
    elif not others and any(equation.boundary.has_flux for equation in data.equations.values()):
        remedy += " Fluxes work on boxes, and on domains with a mesh or patches."
        if data.domain.is_ball:
            remedy += " If the problem is radial, pose it on Box(0, radius, symmetry='spherical')."
    elif not others and not data.is_system:
        remedy += " With no reaction, smcframe.estimate may give values at chosen points: it needs no basis."
    return IncompatibleError(f"{subject}: {reason}.{remedy}")


def _offers(data: Data) -> list[Basis]:
    """The bases that installed plugins offer for the species of the lowest order, best first."""
    needs = min(needs_of(data).values(), key=lambda needs: needs.order)
    offers = _registry.offers("bases", data.domain, needs)
    return [basis for basis in offers if basis.size(data.domain, needs) < _LARGEST_OFFER]


def _bytes_a_node(data: Data) -> int:
    return len(data.names) * (_BYTES_A_NODE + _BYTES_AN_AXIS * data.domain.dim)


def _refuse_flux(data: Data) -> None:
    for equation in data.equations.values():
        process = equation.process
        if equation.boundary.has_flux and not (process.reflects or process.immobile):
            reason = "it jumps over the boundary" if process.jumps else "it does not declare reflects = True"
            raise IncompatibleError(
                f"{process!r} takes no flux, since {reason}. Dirichlet data would work, or a flux with Brownian, "
                "Diffusion or Medium."
            )


def _refuse_size(data: Data, basis: Basis) -> None:
    nodes = node_count(data, basis)
    wanted = nodes * _bytes_a_node(data)
    if nodes > SURELY_FIT and wanted > memory():
        others = [type(other) for other in _offers(data) if type(other) is not type(basis)]
        remedy = f", or use {others[0].__name__}. {(others[0].__doc__ or ' ').splitlines()[0]}" if others else "."
        raise ValueError(
            f"basis {basis!r} has {nodes} nodes on {data.domain!r}, which would take about "
            f"{wanted // 10**9 + 1:,} GB of memory; this process may use {memory() / 1e9:.1f} GB. Coarsen it{remedy}"
        )
