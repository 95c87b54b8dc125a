"""Saving, pickling and copying never lose a result."""

import copy
import gc
import pickle
import stat

import cloudpickle
import numpy as np
import pytest

import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement
from smcframe.domains import Box
from smcframe.meshes import Uniform


class Source:
    """Reads a data file, which may be closed."""

    def __init__(self):
        self.calls, self.closed = 0, False

    def __call__(self, x, t):
        self.calls += 1
        if self.closed:
            raise OSError("the file is closed")
        return np.cos(t)


def solved(source, **options):
    problem = smc.Problem(Box(0, 1), 0, source=source, boundary=lambda x, t: np.sin(t))
    return smc.solve(problem, Jacobi(4), Uniform(1, 2, 6), **options)


def through_a_file(solution, folder):
    solution.save(folder / "solution")
    return smc.load(folder / "solution")


def through_a_pickle(solution, folder):
    return pickle.loads(pickle.dumps(solution))


@pytest.mark.parametrize("carry", [through_a_file, through_a_pickle])
def test_the_estimate_travels_if_it_can_be_had_and_the_solution_always(carry, tmp_path):
    solution = solved(source := Source())
    source.closed = True
    with pytest.warns(UserWarning, match="NaN, since .*the file is closed"):
        without = carry(solution, tmp_path)
    assert without(0.3, 0.7) == solution(0.3, 0.7)
    assert np.isnan([without.error_estimate, without.error_at(0.5), carry(without, tmp_path).error_estimate]).all()

    source.closed = False
    whole = carry(solution, tmp_path)
    assert 0 < whole.error_estimate == solution.error_estimate < 1e-7
    assert (whole.error_at(0.3), whole.sampling) == (solution.error_at(0.3), solution.sampling)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_solves_nothing_and_stops_growing(duplicate):
    copies = []
    solution = solved(source := Source(), callback=lambda so_far: copies.append(duplicate(so_far)))
    source.calls = 0
    twin = duplicate(solution)
    assert source.calls == 0
    assert [each.end for each in copies] == [0.5, 1]
    assert twin(0.3, 0.7) == solution(0.3, 0.7)
    assert twin.error_estimate == solution.error_estimate
    assert 0 < copies[0].error_at(0.5) == solution.error_at(0.5) <= copies[0].error_estimate <= twin.error_estimate


def test_an_error_pickles_with_its_partial():
    with pytest.raises(smc.ConvergenceError) as caught:
        solved(lambda x, t: np.where(t > 0.5, np.nan, np.cos(t)))
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == str(caught.value)
    assert error.partial(0.3, 0.4) == pytest.approx(np.sin(0.4), abs=1e-7)


def test_a_solution_on_a_domain_made_from_a_lambda_pickles():
    domain = smc.domains.Polar(lambda angle: 1 + 0.1 * np.cos(angle))
    solution = smc.solve(smc.Problem(domain, 2, boundary=2), SpectralElement(3, 1), Uniform(1, 1, 1))
    twin = pickle.loads(pickle.dumps(solution))
    assert twin([0.3, 0.2], 0.5) == solution([0.3, 0.2], 0.5)
    assert twin.domain.distance(twin.nodes).tolist() == domain.distance(solution.nodes).tolist()


def test_saving_follows_a_link_and_keeps_the_mode(tmp_path):
    file, link = tmp_path / ("long" * 62), tmp_path / "link"
    file.write_text("old")
    file.chmod(0o640)
    link.symlink_to(file.name)
    solved(Source()).save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(file.stat().st_mode) == 0o640
    assert smc.load(file).end == 1


def test_a_subclass_keeps_its_own_methods_after_cloudpickle(tmp_path):
    class Cautious(smc.domains.Ball):
        def distance(self, x):
            return super().distance(x) / 2

    solution = smc.solve(smc.Problem(Cautious(1), 1, boundary=1), Jacobi(2), Uniform(1, 1, 1))
    solution.save(tmp_path / "file")
    gc.disable()  # or chance may clear away what cloudpickle leaves
    try:
        cloudpickle.loads(cloudpickle.dumps(solution.domain))
        assert type(smc.load(tmp_path / "file").domain) is Cautious
    finally:
        gc.enable()
