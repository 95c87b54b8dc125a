# Shows editors and type checkers the built-ins. At run time they arrive through the registry.
from typing import Any

from smcframe_plugins.domains.ball import Ball as Ball
from smcframe_plugins.domains.box import Box as Box
from smcframe_plugins.domains.extruded import Extruded as Extruded
from smcframe_plugins.domains.hexagon import Hexagon as Hexagon
from smcframe_plugins.domains.meshed import Meshed as Meshed
from smcframe_plugins.domains.polar import Polar as Polar
from smcframe_plugins.domains.shape import Shape as Shape
from smcframe_plugins.domains.star import Star as Star

def __getattr__(name: str) -> Any: ...
