"""Input that could be misread is read rightly, warned of or refused."""

import functools
import sys
from typing import TYPE_CHECKING

import numba
import numpy as np
import pytest
import xarray
from scipy.interpolate import CubicSpline, interp1d

import smcframe as smc
from smcframe.bases import Legendre
from smcframe.meshes import Explicit, Uniform
from smcframe.processes import Brownian, Diffusion, Medium
from smcframe.toolkit import Pointwise

if TYPE_CHECKING:
    from numpy.typing import NDArray

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::smcframe.ResolutionWarning")

ROD = smc.domains.Box(0, 1)
HOURS = np.linspace(0, 24, 25)
READINGS = 10 + HOURS / 2


def solved(initial=10, **terms):
    return smc.solve(smc.Problem(ROD, initial, **terms), Legendre(12), Uniform(0.01, 1, 6))


class OwnSpline(CubicSpline):
    pass


SPLINE = CubicSpline(HOURS, READINGS)
TABLES = [
    SPLINE,
    interp1d(HOURS, READINGS),
    np.poly1d([0.5, 10]),
    np.polynomial.Polynomial([10, 0.5]),
    functools.partial(np.interp, xp=HOURS, fp=READINGS),
    np.vectorize(SPLINE),
]
SLOTS = {
    "flux": lambda datum: {"boundary": smc.Neumann(datum)},
    "transfer": lambda datum: {"boundary": smc.Robin(datum, 10)},
    "ambient": lambda datum: {"boundary": smc.Robin(5, datum)},
    "conductivity": lambda datum: {"process": Medium(datum), "boundary": 10},
    "capacity": lambda datum: {"process": Medium(1, datum), "boundary": 10},
}


@pytest.mark.parametrize("table", [*TABLES, OwnSpline(HOURS, READINGS), np.exp])
def test_a_bare_table_is_warned_of_at_the_users_line(table):
    with pytest.warns(UserWarning, match=r"ambient.*position x.*lambda x: f\(x\[0\]\).*lambda t: f\(t\)") as caught:
        smc.Problem(ROD, 10, boundary=smc.Robin(5, table))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("slot", [*SLOTS, "reaction"])
def test_a_bare_table_is_read_as_the_warning_says(slot):
    terms = SLOTS.get(slot, lambda datum: {"reaction": datum})
    gets_u = slot in ("flux", "reaction")
    explicit = (lambda u: SPLINE(u)) if gets_u else (lambda x: SPLINE(x[0]))
    with pytest.warns(UserWarning, match=f"{slot}.*function of {'u' if gets_u else 'the position x'}"):
        bare = solved(lambda x: 10 + x[0] * (1 - x[0]), **terms(SPLINE))
    assert bare(0.3, 0.01) == solved(lambda x: 10 + x[0] * (1 - x[0]), **terms(explicit))(0.3, 0.01)


def test_the_lambda_of_time_settles_it():
    problem = smc.Problem(ROD, 10, boundary=smc.Robin(5, lambda t: SPLINE(t)))
    assert smc.solve(problem, times=[24])(0.5, 24) == pytest.approx(21.8875, abs=1e-4)


@pytest.mark.parametrize("table", TABLES[:4])
@pytest.mark.parametrize("slot", ["source", "boundary"])
def test_a_bare_table_is_refused_where_two_arguments_are_given(slot, table):
    with pytest.raises(TypeError, match=r"lambda x, t: f\(t\)"):
        smc.Problem(ROD, 10, **{slot: table})


@pytest.mark.parametrize("slot", [*SLOTS, "source", "boundary"])
def test_a_data_array_of_one_axis_is_warned_of_unless_that_is_a_position(slot):
    terms = SLOTS.get(slot, lambda datum: {slot: datum})
    series = xarray.DataArray(READINGS, {"hour": HOURS})
    with pytest.warns(UserWarning, match=f"{slot}.* along 'hour', which is read as the position x"):
        bare = solved(**terms(series))
    assert bare(0.3, 0.01) == solved(**terms(series.rename(hour="x")))(0.3, 0.01)


@pytest.mark.parametrize("table", [SPLINE, xarray.DataArray(READINGS, {"hour": HOURS})])
def test_an_estimate_warns_too(table):
    with pytest.warns(UserWarning, match="capacity.*the position x"):
        smc.estimate(smc.Problem(ROD, 1, process=Medium(1, table)), 0.5, 0.01, paths=10)


def passing_on(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        return function(*arguments, **keywords)

    return wrapper


WRAPPERS = [np.vectorize, numba.njit, numba.vectorize, passing_on, lambda f: functools.partial(np.vectorize(f))]


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("slot", ["source", "boundary"])
def test_swapped_arguments_are_refused_through_any_wrapper(slot, wrap):
    smc.Problem(ROD, 0, **{slot: wrap(lambda x, t: x + 2 * t)})
    with pytest.raises(TypeError, match=r"in that order, but takes \(t, x\)"):
        smc.Problem(ROD, 0, **{slot: wrap(lambda t, x: x + 2 * t)})


def test_a_wrapper_may_itself_swap_or_add_arguments():
    def swapped(t, x):
        return 2 * t + 0 * x[0]

    def scaled(rate, x, t):
        return rate * t

    for source in (
        functools.wraps(swapped)(lambda x, t: swapped(t, x)),
        functools.wraps(scaled)(lambda *arguments: scaled(2, *arguments)),
    ):
        assert solved(0, source=source, boundary=smc.Neumann())(0.5, 0.01) == pytest.approx(1e-4, rel=1e-9)


HIDDEN = np.ma.array(3.0, mask=True)
ROW = np.ma.array([1.0, 0.5], mask=[False, True])
ROWS = [ROW, np.ma.array([0.5, 1.0])]


@pytest.mark.parametrize(
    "use",
    [
        lambda: smc.Problem(ROD, np.ma.masked),
        lambda: smc.Problem(ROD, 0, source=HIDDEN),
        lambda: smc.Problem(ROD, 0, boundary=smc.Neumann(np.ma.masked)),
        lambda: smc.Problem(ROD, 0, boundary=smc.Robin(1, HIDDEN)),
        lambda: smc.solve(smc.Problem(ROD, 0), times=ROW),
        lambda: Brownian(HIDDEN),
        lambda: Medium(velocity=ROW),
        lambda: Medium(velocity=[1, np.ma.masked]),
        lambda: Diffusion(1, ROW),
        lambda: Diffusion(ROWS),
        lambda: smc.Gridded(ROWS, [0, 1], [0, 1]),
        lambda: smc.Gridded([1, np.ma.masked], [0, 1]),
        lambda: Pointwise("velocity", lambda x: ROWS, ("x",), (2,))(np.eye(2)),
    ],
)
def test_a_masked_value_is_refused(use):
    with pytest.raises((TypeError, ValueError), match="masked"):
        use()


def test_a_masked_array_with_nothing_masked_serves():
    rows = [np.ma.array([2.0, 1.0]), np.ma.array([1.0, 3.0])]
    assert smc.Gridded(rows, [0, 1], [0, 1])([1, 1]) == pytest.approx(3)
    assert Diffusion(rows).covariance.tolist() == [[2, 1], [1, 3]]
    assert solved(np.ma.array(2.0), boundary=2)(0.5, 0.01) == pytest.approx(2)


@pytest.mark.parametrize("heights", [np.linspace(0, 1, 5), np.linspace(0, 2, 5), np.linspace(0, 1, 7)])
@pytest.mark.parametrize("dims", [("y", "x"), ("x", "y")])
def test_a_data_array_is_matched_to_the_coordinates_that_are_given(dims, heights):
    widths = np.linspace(0, 1, 5)
    array = xarray.DataArray(widths + 10 * heights[:, None], {"y": heights, "x": widths}).transpose(*dims)
    renamed = array.rename(x="lon", y="lat")
    for data in (
        smc.Gridded(array, array.x, array.y),
        smc.Gridded(array, widths, heights),
        smc.Gridded(renamed, renamed.lon, renamed.lat),
    ):
        assert data([0.2, 0.7]) == pytest.approx(7.2)
    assert smc.Gridded(array, array.y, array.x)([0.7, 0.2]) == pytest.approx(7.2)


SECOND = np.timedelta64(10**9, "ns")


@pytest.mark.parametrize(
    "use",
    [
        lambda: smc.solve(smc.Problem(ROD, 0), end=SECOND),
        lambda: smc.solve(smc.Problem(ROD, 0), end=np.array(SECOND)),
        lambda: smc.solve(smc.Problem(ROD, 0), end=xarray.DataArray(SECOND)),
        lambda: smc.solve(smc.Problem(ROD, 0), times=[SECOND]),
        lambda: smc.solve(smc.Problem(ROD, 0), mesh=Uniform(1e9, 1, 2), end=SECOND),
        lambda: Uniform(SECOND, 1, 2),
        lambda: Uniform(1, SECOND, 2),
        lambda: Explicit([0 * SECOND, SECOND], 2),
    ],
)
def test_a_duration_is_not_taken_for_a_number(use):
    with pytest.raises(TypeError, match="timedelta64"):
        use()


def test_a_data_array_of_no_axis_is_a_number():
    two = xarray.DataArray([1.0, 3.0]).mean()
    solution = solved(two, source=two, process=Medium(two), boundary=smc.Robin(0 * two, two))
    assert solution(0.5, 0.01) == pytest.approx(2.02, abs=1e-12)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_may_hold_names_that_only_type_checkers_import():
    def initial(x: NDArray) -> NDArray:
        return 1 + 0 * x[0]

    def source(x: NDArray, t: NDArray) -> NDArray:
        return 2 + 0 * t

    def reaction(u: NDArray) -> NDArray:
        return 0 * u

    def covariance(x: NDArray) -> NDArray:
        return 2 + 0 * x[0]

    for process in (Diffusion(covariance), Medium(covariance)):
        solution = solved(initial, source=source, reaction=reaction, process=process, boundary=smc.Neumann(reaction))
        assert solution(0.5, 0.01) == pytest.approx(1.02, abs=1e-12)
