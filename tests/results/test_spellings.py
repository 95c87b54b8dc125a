"""Times, styles and names mean the same however they are spelt."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import smcframe as smc
from smcframe.bases import Legendre
from smcframe.meshes import Uniform

HEAT = smc.Problem(smc.domains.Box(0, 1), lambda x: np.sin(np.pi * x[0]))
PLATE = smc.domains.Box([0, 0], [1, 1])


@pytest.mark.parametrize("keep", [None, []])
def test_a_solution_for_float32_times_is_read_at_their_decimals(keep, tmp_path):
    decimals = [0.007, 0.01, 0.02]
    singles = np.float32(decimals)
    smc.solve(HEAT, times=singles, keep=keep).save(tmp_path / "u")
    solution = smc.load(tmp_path / "u")
    for times in (decimals, singles, singles.tolist()):
        assert solution(0.5, times) == pytest.approx(np.exp(-(np.pi**2) * np.array(decimals)), abs=1e-6)
    assert [solution.error_at(t) for t in decimals] == [solution.error_at(t) for t in singles]
    with pytest.raises(ValueError, match="must lie between"):
        solution(0.5, 0.020000001)


@pytest.mark.parametrize(("end", "time"), [(0.1, np.float32(0.1)), (np.float32(0.02), 0.02)])
def test_the_end_and_the_last_time_may_differ_in_precision(end, time):
    solution = smc.solve(HEAT, end=end, times=[time])
    assert solution(0.5, time) == pytest.approx(np.exp(-(np.pi**2) * time), abs=1e-6)


@pytest.fixture(scope="module")
def plate():
    problem = smc.Problem(PLATE, lambda x: x[0], boundary=lambda x, t: x[0])
    yield smc.solve(problem, Legendre(3), Uniform(1, 1, 2))
    plt.close("all")


def test_the_style_of_a_field_overrides_the_defaults(plate):
    ax = plate.plot(clim=(-3, 5), aspect=2)
    assert ax.images[0].get_clim() == (-3, 5)
    assert ax.get_aspect() == 2
    assert plate.plot(clim=(None, 5)).images[0].get_clim() == pytest.approx((0, 5), abs=0.01)
    with pytest.raises(TypeError, match="clim, or vmin"):
        plate.plot(clim=(0, 1), vmax=2)


def test_the_style_of_a_curve_may_use_short_names(plate):
    [line] = plate.plot_convergence(ms=5, c="red").lines
    assert (line.get_markersize(), line.get_color()) == (5, "red")


@pytest.mark.parametrize(("names", "axes"), [(["y"], ("x0", "x1")), (["y", "x1"], ("x_0", "x_1"))])
def test_axes_give_way_to_species(names, axes):
    system = smc.System(PLATE, **{name: smc.Species(2, boundary=2) for name in names})
    dataset = smc.solve(system, Legendre(3), Uniform(1, 1, 2)).to_xarray(3)
    for name in names:
        assert dataset[name].dims == ("t", *axes)
        assert np.allclose(dataset[name], 2)
