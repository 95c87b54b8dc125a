"""Shapes by the default call, in CPU seconds: references, race, coastline, spot, cells and solid."""

import functools
import itertools
import resource
import time
import warnings

import numpy as np
from timing import best_times, clock

import shape_cases as cases
import smcframe as smc
from memory import traced
from shape_cases import REFERENCES
from smcframe.domains import Extruded, Shape

# Hairer and Wanner's L-stable SDIRK method of order 4, below its diagonal of 1/4.
SDIRK = [[], [1 / 2], [17 / 50, -1 / 25], [371 / 1360, -137 / 2720, 15 / 544], [25 / 24, -49 / 48, 125 / 16, -85 / 12]]
# NGSolve's order, cell size over the shape's, layers at corners, and steps to each time, which give 1e-4 at the points.
SETTINGS = {
    "ell_source": (5, 0.1, 4, 4),
    "plate_hole": (4, 0.25, 0, 4),
    "heat_sink": (3, 0.25, 2, 4),
    "inclusion": (5, 0.25, 0, 4),
}


def solved(name, accuracy):
    return smc.solve(REFERENCES[name].pose(), times=REFERENCES[name].times, accuracy=accuracy)


def timed(run):
    return clock(run, time.process_time)


def references():
    print("| problem | accuracy | seconds | nodes at the end | error | error in flows |")
    for name, reference in REFERENCES.items():
        accuracy = 1e-4 if name == "bored_block" else 1e-6
        seconds, solution = timed(functools.partial(solved, name, accuracy))
        error, in_flows = reference.errors(solution)
        print(f"| {name} | {accuracy:g} | {seconds:.1f} | {solution.nodes.shape[1]} | {error:.0e} | {in_flows:.0e} |")


def ngsolve(name):
    """The values at a reference's points and times, from meshing on. It makes no estimate of its error."""
    import ngsolve as ng
    from netgen import occ

    def polygon(vertices):
        plane = occ.WorkPlane().MoveTo(*vertices[0])
        for vertex in vertices[1:]:
            plane = plane.LineTo(*vertex)
        return plane.Close().Face()

    def named(face, names):
        for edge in face.edges:
            edge.name = names(edge.center.x, edge.center.y)
        return face

    ng.SetNumThreads(1)
    reference, (order, size, layers, steps) = REFERENCES[name], SETTINGS[name]
    conductivity = capacity = {}
    initial, source, fixed, transfer, flux = 0, 0, "", {}, {}
    if name == "ell_source":
        shape, source, fixed, size = polygon(cases.ELL), 1, ".*", 2 * size
        shape.vertices.Nearest((0, 0, 0)).hpref = 1
    elif name == "plate_hole":
        hole = named(occ.WorkPlane().Circle(0.7, 0.5, 0.2).Face(), lambda x, y: "hole")
        shape, initial, transfer, size = polygon(cases.PLATE) - hole, 1, {"hole": 5}, 2 * size
    elif name == "inclusion":
        square = named(polygon(cases.SQUARE), lambda x, y: "end" if abs(x - 0.5) > 0.4 else "wall")
        core = occ.WorkPlane().Circle(0.45, 0.55, 0.25).Face()
        core.faces.name = "core"
        shape, initial, fixed, conductivity = occ.Glue([square - core, core]), 1 - ng.x, "end", {"core": 100}
    else:
        base = polygon([cases.BASE[0], *cases.CHIP, *cases.BASE[1:]])
        fins = [polygon(cases.FINS[first : first + 4]) for first in range(0, 16, 4)]
        for part, material in zip([base, *fins], ["base", *["fin"] * 4], strict=True):
            part.faces.name = material
        shape = named(
            occ.Glue([base, *fins]), lambda x, y: "air" if y > 1e-9 else "chip" if abs(x - 0.02) < 1e-3 else "underside"
        )
        for first in range(0, 16, 4):
            shape.edges.Nearest((*np.mean([cases.FINS[first], cases.FINS[first + 3]], axis=0), 0)).name = "root"
        for vertex in [*cases.CHIP, *cases.FINS[::4], *cases.FINS[3::4]]:
            shape.vertices.Nearest((*vertex, 0)).hpref = 1
        conductivity, capacity = {"base": 400, "fin": 200}, {"base": 3.4e6, "fin": 2.4e6}
        transfer, flux, size = {"air": 100}, {"chip": 1e5}, 0.04 * size
    mesh = ng.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(maxh=size))
    if layers:
        mesh.RefineHP(layers, 0.2)
    mesh.Curve(order)
    space = ng.H1(mesh, order=order, dirichlet=fixed)
    u, v = space.TnT()
    diffusion = mesh.MaterialCF(conductivity, default=1) * ng.grad(u) * ng.grad(v) * ng.dx
    stiffness = ng.BilinearForm(diffusion + mesh.BoundaryCF(transfer, default=0) * u * v * ng.ds).Assemble().mat
    mass = ng.BilinearForm(mesh.MaterialCF(capacity, default=1) * u * v * ng.dx).Assemble().mat
    load = ng.LinearForm(ng.Parameter(source) * v * ng.dx + mesh.BoundaryCF(flux, default=0) * v * ng.ds).Assemble().vec
    field = ng.GridFunction(space)
    field.Set(initial)
    stage, rates, values = field.vec.CreateVector(), [field.vec.CreateVector() for _ in SDIRK], []
    for start, end in itertools.pairwise([0, *reference.times]):
        step, matrix = (end - start) / steps, mass.CreateMatrix()
        matrix.AsVector().data = mass.AsVector() + step / 4 * stiffness.AsVector()
        inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        for _ in range(steps):
            for weights, rate in zip(SDIRK, rates, strict=True):
                stage.data = field.vec
                for weight, earlier in zip(weights, rates, strict=False):
                    stage.data += step * weight * earlier
                rate.data = inverse * (load - stiffness * stage).Evaluate()
            field.vec.data = stage + step / 4 * rates[-1]
        values.append([field(mesh(*point)) for point in reference.points])
    return values


def race():
    print("| problem | seconds | NGSolve's | ratio | error | NGSolve's |")
    for name in SETTINGS:
        runs = [functools.partial(solved, name, 1e-4), functools.partial(ngsolve, name)]
        errors = REFERENCES[name].errors(runs[0]())[0], REFERENCES[name].error(runs[1]())
        ours, theirs = best_times(runs, 0, time.process_time, rounds=1)
        print(f"| {name} | {ours:.2f} | {theirs:.3f} | {ours / theirs:.0f} | {errors[0]:.0e} | {errors[1]:.0e} |")


def coastline():
    seconds, solution = timed(
        lambda: smc.solve(smc.Problem(Shape(cases.coastline()), 0, source=1), times=[0.1], accuracy=1e-3)
    )
    print(f"a coastline of 200 vertices, to 1e-3: {seconds:.1f} s, {solution}")


def spot():
    for centre in [(-0.43, -0.37), (0.52, -0.61), (-0.7, 0.3)]:
        problem, exact = cases.spot(Shape(cases.ELL), centre, 0.01)
        seconds, solution = timed(functools.partial(smc.solve, problem, times=[1], accuracy=1e-6))
        x = np.transpose(np.random.default_rng(0).normal(centre, 0.02, (3000, 2)))
        error = abs(solution(x, 1) - exact(x, 1)).max() / 2
        print(f"a spot at {centre}, to 1e-6: {seconds:.1f} s, {solution.nodes.shape[1]} nodes, error {error:.0e}")


def one_slab(domain, basis):
    with warnings.catch_warnings(action="ignore", category=smc.ResolutionWarning):  # only the cost is measured
        return smc.solve(smc.Problem(domain, 0, source=1), basis, smc.meshes.Uniform(0.1, 1, 4), tol=1e-6)


def cells():
    print("| vertices | cells | seconds | MB |")
    for count in (400, 4000):

        def run(count=count):
            return one_slab(Shape(cases.coastline(count)), smc.bases.SpectralElement(2))

        seconds, solution = timed(run)
        print(f"| {count} | {len(solution.domain.cell_mesh().cells)} | {seconds:.2f} | {traced(run)[0] / 1e6:.0f} |")


def solid():
    block = Extruded(Shape(cases.SQUARE, holes=[smc.domains.Ball(2, 0.2, [0.4, 0.5])]), 0.5)
    seconds, solution = timed(lambda: one_slab(block, smc.bases.SpectralElement(4, 14)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"a solid of {solution.nodes.shape[1]} nodes: {seconds:.0f} s, and a peak of {peak:.1f} GB")


def main(*rows):
    smc.solve(cases.inclusion(), end=1e-3, accuracy=0.1)  # loads the kernels
    for row in (references, race, coastline, spot, cells, solid):
        if not rows or row.__name__ in rows:
            row()
