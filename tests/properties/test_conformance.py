"""The built-ins obey the laws that anyone else's plugins must."""

from importlib.metadata import entry_points

import pytest

import smcframe as smc
from smcframe.testing import checks

BUILT_INS = [
    plugin
    for view in (smc.processes, smc.bases, smc.domains, smc.meshes)
    for name in dir(view)
    if (plugin := getattr(view, name)).__module__.startswith("smcframe_plugins.")
]
CHECKS = [check for plugin in BUILT_INS for example in plugin.examples() for check in checks(example)]
CHECKS += checks(smc.processes.Diffusion([[2, 0.5], [0.5, 1]], [3, -1]))
CHECKS += checks(smc.processes.Stable(1.9), smc.domains.Ball(3))
CHECKS += checks(smc.domains.Ball(100))
CHECKS += checks(smc.domains.Box([0, 0], [1, 2], periodic=[False, True]))
CHECKS += checks(smc.domains.Box([0], [1], periodic=True))
CHECKS += checks(smc.processes.Medium(lambda u, t: 1 + u * t, velocity=lambda x, t: x * t))


def test_every_built_in_is_here():
    modules = {point.module for point in entry_points(group="smcframe") if point.dist.name == "smcframe"}
    assert {plugin.__module__ for plugin in BUILT_INS} == modules


@pytest.mark.parametrize("check", CHECKS, ids=str)
def test_law(check):
    check()
