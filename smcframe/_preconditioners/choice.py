"""Which way serves a species."""

from collections.abc import Callable, Sequence

from .._errors import IncompatibleError
from .._generator.operator import Operator
from .general import General
from .local import Local
from .product import Product
from .spliced import Spliced
from .staying import Staying
from .way import Draws, Way

_LONG_LINE = 64  # nodes on an interval, beyond which the product way's dense tables cost more than splicing


def way_for(operator: Operator, sampling: str | None) -> Callable[[Sequence[Operator], Draws], Way]:
    """The fastest way that the process and the space declare they can take, for one rate of killing."""
    if operator.process.immobile:
        return Staying
    is_long_line = operator.space.domain.dim == 1 and operator.count > _LONG_LINE
    if may_splice(operator, sampling) and (sampling == "spliced" or is_long_line or not Product.serves(operator)):
        return Spliced
    if sampling == "spliced":
        reason = "a process that does not jump" if operator.process.jumps else "a basis that offers a graph"
        raise IncompatibleError(f"sampling='spliced' needs {reason}; sampling='frozen' would work")
    if Product.serves(operator):
        return Product
    if operator.natural is not None:
        raise IncompatibleError("walks through space cannot serve this flux; sampling='spliced' would")
    return Local if Local.serves(operator) else General


def may_splice(operator: Operator, sampling: str | None) -> bool:
    return sampling != "frozen" and not operator.process.jumps and operator.space.weak_form() is not None
