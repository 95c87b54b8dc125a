"""Leaving sheets, which run across the domain, for local refinement, where that takes far fewer nodes."""

import numpy as np

import smcframe as smc

from .._shared.marking import narrowing
from .._shared.rounding import TINY
from .._shared.spectra import TARGET
from .._unstructured.adaptation import Choice, first_choice
from .._unstructured.layout import Layout
from .._unstructured.patches import mesh_of
from .._unstructured.plan import Plan
from .._unstructured.roots import roots_of
from .estimator import Errors, Sheets

_FEWEST = 20_000  # nodes of sheets: fewer are cheap enough, and their squarer elements take fewer iterations
_SAVING = 2  # the factor by which local refinement must cut the nodes
_HIGHEST = 8  # degree: with more, the cells that only keep the mesh conforming cost too much
_CUBES = 6  # for each leaf that is asked for: a triangle has three, and conformity doubles that


def local_choice(sheets: Sheets, evidence: smc.Evidence, nodes: int) -> Choice | None:
    """Cells that resolve the functions as well as the sheets do, if they are far cheaper than so many nodes."""
    mesh = sheets.mesh
    if nodes < _FEWEST or not len(evidence.values):
        return None
    errors = Errors(sheets, evidence.values, evidence.allowed)
    degree = min(mesh.degree, _HIGHEST)
    rate = -np.log(errors.decay)
    fall = np.log(np.maximum(errors.error, TINY) / TARGET).clip(max=0)
    narrowings = np.maximum(narrowing(rate, (fall + mesh.degree * rate).clip(0), degree), TINY)
    widths = sheets.width[sheets.number]
    # A leaf is two cubes across, and is halved twice for them to be half as wide.
    depths = np.ceil(2 * np.log2((narrowings / widths / 2).max(axis=0))).clip(0)
    if _SAVING * _CUBES * degree**2 * (widths.prod(axis=0) * 2**depths).sum() > nodes:
        return None
    cell_mesh = mesh_of(mesh.domain)
    assert cell_mesh is not None
    first = first_choice(roots_of(cell_mesh)).layout
    looks = np.linspace(0.1, 0.9, 3)[:, None, None, None]
    along = (
        sheets.lower[sheets.number]
        + widths * np.reshape(np.broadcast_arrays(looks, looks.swapaxes(0, 1)), (2, -1)).T[..., None]
    )
    places = np.where(sheets.backwards, 1 - along, along).swapaxes(1, 2).reshape(-1, 2)
    patches = np.tile(np.arange(len(mesh.edges)).repeat(np.diff(mesh.first)), len(along))
    leaves = first.leaves.refined(
        first.leaves.holding(patches, places), places, np.tile(depths.astype(int), len(along))
    )
    plan = Plan(leaves.splits, leaves.shares, first.plan.corners)
    choice = Choice(degree, Layout(first.roots, plan, 2, leaves))
    return choice if _SAVING * choice.nodes <= nodes else None
