"""Callbacks, progress bars, logging and checkpoints."""

import logging
import os
import platform
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe._engine.drivers import marches
from smcframe.bases import Jacobi
from smcframe.meshes import Adaptive, Uniform


def front(**options):
    return smc.solve(**{"problem": cases.fisher().problem, "basis": Jacobi(24), "mesh": Uniform(2, 8, 6), **options})


def after(slabs):
    return lambda solution: len(solution.slabs) == slabs


def same_bits(one, other):
    x = cases.inside(one.domain, 20)
    if isinstance(one, smc.SystemSolution):
        return all(same_bits(one[name], other[name]) for name in one)
    return [s.corrections for s in one.slabs] == [s.corrections for s in other.slabs] and (
        one(x, one.end) == other(x, one.end)
    ).all()


def test_a_callback_sees_every_slab_and_can_stop_the_run():
    ends = []
    assert front(callback=lambda solution: ends.append(solution.end) or "not a truth value").end == 2
    assert ends == pytest.approx(np.arange(1, 9) / 4)
    stopped = front(callback=lambda solution: solution(0, solution.end) > 0.5)
    assert stopped.end == 1.25
    assert cases.fisher().error(stopped) < stopped.error_estimate < 1e-9
    assert front(basis=None, callback=after(3)).end == 0.75


def test_progress_is_silent_unless_asked_for_or_watched(capsys, monkeypatch):
    front()
    assert capsys.readouterr() == ("", "")
    smc.solve(
        cases.fisher(smc.domains.Star()).problem,
        smc.bases.SpectralElement(8),
        Uniform(0.1, 1, 3),
        sampling="frozen",
        progress=True,
    )
    shown = capsys.readouterr().err
    assert "sampling" in shown
    assert "100%" in shown.split("stepping")[-1]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("smcframe._engine.observers.progress._DELAY", 1e9)
    front()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("smcframe._engine.observers.progress._DELAY", 0)
    front(progress=False)
    assert capsys.readouterr().err == ""
    front()
    assert "stepping" in capsys.readouterr().err


class Sink:
    """A stand-in for standard error that can only be written to."""

    def write(self, text):
        pass

    def flush(self):
        pass


@pytest.mark.parametrize("progress", [None, True])
@pytest.mark.parametrize("stderr", [None, Sink()])
def test_any_standard_error_will_do(stderr, progress, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr)
    assert front(progress=progress).end == 2


def test_a_notebook_without_widgets_gets_a_plain_bar_and_no_warning():
    script = (
        "import sys, types, cases, smcframe as smc\n"
        "sys.modules['ipykernel'], sys.modules['ipywidgets'] = types.ModuleType('ipykernel'), None\n"
        "smc.solve(cases.heat().problem, smc.bases.Jacobi(8), smc.meshes.Uniform(0.1, 2, 6), progress=True)\n"
        "assert 'tqdm.auto' not in sys.modules"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(cases.__file__).parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "100%" in done.stderr
    assert "Warning" not in done.stderr


def test_logging(caplog):
    with caplog.at_level(logging.DEBUG, "smcframe"):
        front()
    assert "solving with Jacobi(24)" in caplog.text
    assert caplog.text.count("solved Slab") == 8


RUNS = {
    "uniform": {},
    "adaptive": {"problem": cases.strong_decay().problem, "mesh": Adaptive(0.23, 1e-6)},
    "split": {
        "problem": cases.wave(smc.domains.Hexagon()).problem,
        "basis": smc.bases.SpectralElement(5),
        "mesh": Uniform(1, 1, 3),
        "sampling": "frozen",
    },
    "fresh": {"basis": Jacobi(10), "mesh": Uniform(0.3, 3, 2), "sampling": "fresh", "tol": 1e-5},
    "accuracy": {"problem": cases.burgers().problem, "basis": None, "mesh": None, "end": 3, "accuracy": 1e-8},
    "changing bases": {"problem": cases.burgers(0.004).problem, "basis": None, "mesh": None, "times": [0.5, 1]},
    "whole refinements": {"problem": cases.drumhead(2).problem, "basis": None, "mesh": None, "end": 1},
    "system": {"problem": cases.stiff_reversible(), "basis": None, "mesh": None, "times": [0.2], "keep": []},
}


@pytest.mark.parametrize("name", RUNS)
def test_a_stopped_run_resumes_to_the_same_bits(name, tmp_path):
    path, seen = tmp_path / "run.checkpoint", []
    whole = front(**RUNS[name])
    assert len(front(**RUNS[name], checkpoint=path, callback=after(2)).slabs) == 2
    resumed = front(**RUNS[name], checkpoint=path, callback=lambda solution: seen.append(len(solution.slabs)))
    assert seen[0] == 3
    assert same_bits(resumed, whole)
    assert same_bits(front(**RUNS[name], checkpoint=path, callback=pytest.fail), whole)


def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = (
        "import os, sys, cases, smcframe as smc\n"
        "smc.solve(cases.fisher().problem, smc.bases.Jacobi(24), smc.meshes.Uniform(2, 8, 6), checkpoint=sys.argv[1],"
        " callback=lambda solution: len(solution.slabs) == 5 and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", script, path], cwd=Path(cases.__file__).parent).returncode == 9
    journal, whole = path.read_bytes(), front()
    for length in (len(journal), len(journal) - 100, 200, 7):  # as if killed while writing
        path.write_bytes(journal[:length])
        assert same_bits(front(checkpoint=path), whole)
        assert same_bits(front(checkpoint=path, callback=pytest.fail), whole)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it cannot fork")
def test_a_killed_run_resumes_while_its_forked_worker_lives(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = """
import os, signal, sys, cases, smcframe as smc

def fork_and_die(solution):
    if os.fork() == 0:
        print("forked", flush=True)
        sys.stdin.read()
        os._exit(0)
    signal.raise_signal(signal.SIGTERM)

call = cases.fisher().problem, smc.bases.Jacobi(24), smc.meshes.Uniform(2, 8, 6)
smc.solve(*call, checkpoint=sys.argv[1], callback=fork_and_die)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=Path(cases.__file__).parent, **pipes) as run:
        assert run.stdout.readline() == b"forked\n"
        assert run.wait() == -signal.SIGTERM
        seen = []
        assert same_bits(front(checkpoint=path, callback=lambda solution: seen.append(solution.end)), front())
    assert seen[0] == 0.5


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
def test_a_checkpoint_resumes_under_the_blas_kernels_of_another_processor(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = (
        "import sys, smcframe as smc\n"
        "problem = smc.Problem(smc.domains.Hexagon(), 1, process=smc.processes.Stable(1.2))\n"
        "call = problem, smc.bases.WeightedPolynomials(6), smc.meshes.Uniform(0.02, 2, 2)\n"
        "smc.solve(*call, checkpoint=sys.argv[1], callback=lambda solution: True)"
    )
    subprocess.run([sys.executable, "-c", script, path], env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}, check=True)
    problem = smc.Problem(smc.domains.Hexagon(), 1, process=smc.processes.Stable(1.2))
    seen = []
    call = problem, smc.bases.WeightedPolynomials(6), Uniform(0.02, 2, 2)
    smc.solve(*call, checkpoint=path, callback=lambda solution: seen.append(solution.end))
    assert seen == [0.02]


def test_each_slab_only_appends(tmp_path):
    path, journals = tmp_path / "run.checkpoint", []
    front(mesh=Uniform(2, 60, 4), checkpoint=path, callback=lambda solution: journals.append(path.read_bytes()))
    growth = np.diff([len(journal) for journal in journals])
    assert all(journals[-1].startswith(journal) for journal in journals)
    assert growth.max() < 1.3 * growth.min()


def test_a_second_run_on_one_checkpoint_is_refused(tmp_path):
    path, whole = tmp_path / "run.checkpoint", front()

    def intrude(solution):
        with pytest.raises(ValueError, match="in use by another run"):
            front(checkpoint=path)

    assert same_bits(front(checkpoint=path, callback=intrude), whole)
    assert same_bits(front(checkpoint=path, callback=pytest.fail), whole)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_disk_costs_neither_the_solution_nor_the_checkpoint(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = (
        "import resource, sys, cases, smcframe as smc\n"
        "call = cases.fisher().problem, smc.bases.Jacobi(24), smc.meshes.Uniform(2, 8, 6)\n"
        "smc.solve(*call)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))\n"
        "try:\n"
        "    smc.solve(*call, checkpoint=sys.argv[1])\n"
        "except OSError as error:\n"
        "    print(len(error.partial.slabs))"
    )
    solved = int(subprocess.check_output([sys.executable, "-c", script, path], cwd=Path(cases.__file__).parent))
    seen = []
    assert same_bits(front(checkpoint=path, callback=lambda solution: seen.append(len(solution.slabs))), front())
    assert 1 < seen[0] == solved < 8


def changed(**terms):
    problem = cases.fisher().problem
    vars(problem).update(terms)
    return {"problem": problem}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (changed(reaction=lambda u: u * (1.000001 - u)), "reaction"),
        (changed(source=lambda x, t: 1e-3 * (t > 0.6)), "source"),
        (changed(initial=0.5), "initial data"),
        (changed(initial=lambda x: (1 + 1e-9) * cases.fisher().exact(x, 0)), "initial data"),
        (changed(boundary=lambda x, t: cases.fisher().exact(x, 1.01 * t)), "boundary data"),
        (changed(process=smc.processes.Brownian(1.1)), "process"),
        (changed(domain=smc.domains.Box(-5, 6)), "domain"),
        ({"basis": smc.bases.Legendre(24)}, "basis"),
        ({"mesh": Uniform(2, 8, 7)}, "mesh"),
        ({"seed": 1}, "seed"),
        (changed(boundary={"x-": cases.fisher().exact, "x+": smc.Neumann()}), "process|boundary"),
    ],
)
def test_a_checkpoint_from_another_problem_is_refused_and_kept(options, words, tmp_path):
    path = tmp_path / "run.checkpoint"
    front(checkpoint=path, callback=after(4))
    journal = path.read_bytes()
    with pytest.raises(ValueError, match=f"different problem.*{words}"):
        front(checkpoint=path, **options)
    assert path.read_bytes() == journal


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"my thesis", "not an smcframe checkpoint"), (b"smcframe checkpoint 3\n", "newer")],
)
def test_another_file_is_left_alone(content, words, tmp_path):
    (path := tmp_path / "precious").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        front(checkpoint=path)
    assert path.read_bytes() == content


def stored(name, folder):
    (path := folder / "run.checkpoint").write_bytes((Path(cases.__file__).parent / "data" / name).read_bytes())
    return path


def test_a_version_1_checkpoint_resumes(tmp_path):
    path, seen = stored("version_1.checkpoint", tmp_path), []
    solution = front(checkpoint=path, callback=lambda solution: seen.append(solution.end))
    assert seen[0] == 1
    assert cases.fisher().error(solution) < 1e-10
    assert same_bits(front(checkpoint=path, callback=pytest.fail), solution)


def test_a_version_1_refinement_resumes_in_its_last_round(tmp_path):
    """It was stopped after three slabs of its second round, which was on Jacobi(22)."""
    path, seen, case = stored("version_1_accuracy.checkpoint", tmp_path), [], cases.fisher()
    with pytest.raises(ValueError, match="different problem"):
        smc.solve(changed(source=1e-3)["problem"], end=8, accuracy=1e-9, checkpoint=path)
    solution = smc.solve(
        case.problem, end=8, accuracy=1e-9, checkpoint=path, callback=lambda s: seen.append(len(s.slabs))
    )
    assert seen[0] == 4
    assert case.error(solution) < 1e-9
    assert same_bits(smc.solve(case.problem, end=8, accuracy=1e-9, checkpoint=path), solution)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
def test_a_version_1_checkpoint_with_data_that_jump_on_a_seam_resumes(tmp_path):
    def step(x, t=0):
        return 1.0 * (x[0] > 0)

    problem = smc.Problem(
        cases.cube(2), step, source=step, boundary=step, reaction=lambda u, x, grad: step(x) * grad[1] - u
    )
    path, seen = stored("version_1_seam.checkpoint", tmp_path), []
    basis, mesh = smc.bases.SpectralElement(4), Uniform(0.04, 4, 2)
    assert smc.solve(problem, basis, mesh, checkpoint=path, callback=lambda s: seen.append(s.end)).end == 0.04
    assert seen == pytest.approx([0.03, 0.04])


def test_a_version_2_checkpoint_of_a_system_resumes(tmp_path):
    """It was stopped after two slabs."""
    call, seen = (cases.brusselator(), Jacobi(24), Uniform(1, 4, 6)), []
    path = stored("version_2_system.checkpoint", tmp_path)
    solution = smc.solve(*call, checkpoint=path, callback=lambda solution: seen.append(solution.end))
    assert seen == [0.75, 1]
    for name, expected in smc.solve(*call).items():
        assert solution[name]([0.1, 0.7], 1) == pytest.approx(expected([0.1, 0.7], 1), abs=1e-11)


@pytest.mark.parametrize("retuned", [False, True])
def test_a_version_2_checkpoint_of_a_default_call_resumes_after_any_tuning(retuned, tmp_path, monkeypatch):
    """It was stopped after three slabs."""
    if retuned:
        monkeypatch.setattr(marches, "_IN_SPACE", 0.001)
        monkeypatch.setattr(marches, "_IN_TIME", 0.1)
    path, seen, case = stored("version_2_default.checkpoint", tmp_path), [], cases.burgers(0.01)
    with pytest.raises(ValueError, match=r"different problem.*end"):
        smc.solve(case.problem, end=2, accuracy=1e-6, checkpoint=path)
    solution = smc.solve(case.problem, end=1, checkpoint=path, callback=lambda s: seen.append(len(s.slabs)))
    assert seen[0] == 4
    assert case.error(solution) < 1e-6
