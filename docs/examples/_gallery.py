"""What the example scripts share: their command line, and a manufactured fractional problem."""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from scipy.special import eval_jacobi, poch, roots_jacobi

import smcframe as smc


def run(main):
    """Call main(quick), print the numbers that it returns, and save its figure in the current folder."""
    parser = argparse.ArgumentParser(description=main.__globals__["__doc__"])
    parser.add_argument("--quick", action="store_true", help="a small version that takes seconds")
    for name, value in main(parser.parse_args().quick).items():
        print(f"{name}: {value:.6g}")
    picture = f"{Path(sys.argv[0]).stem}.png"
    plt.savefig(picture, dpi=130)
    with_palette = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)  # for a small file
    with_palette.save(picture, optimize=True)
    print(f"picture: {picture}")


def panels(rows, columns, height=3.4):
    return plt.subplots(rows, columns, figsize=(3.9 * columns, height * rows), layout="constrained")[1].ravel()


def fractional_allen_cahn(alpha, profile, terms, height, rate):
    """The problem whose solution is (1 - x^2)^(alpha/2) profile(x) height(t), and that solution.

    `rate` is the derivative of `height`. The source comes from that many terms of the profile's Jacobi series.
    """
    a, k = alpha / 2, np.arange(terms)[:, None]
    nodes, weights = roots_jacobi(terms, a, a)
    table = eval_jacobi(k, a, a, nodes)
    series = table @ (weights * profile(nodes)) / (table**2 @ weights) * poch(k[:, 0] + 1, alpha)
    laplacian = np.polynomial.Chebyshev.interpolate(lambda x: series @ eval_jacobi(k, a, a, x), terms)

    def shape(x):
        return (1 - x[0] ** 2) ** a * profile(x[0])

    def source(x, t):
        u = shape(x) * height(t)
        return shape(x) * rate(t) + laplacian(x[0]) * height(t) - (u - u**3)

    problem = smc.Problem(
        smc.domains.Box([-1], [1]),
        lambda x: shape(x) * height(0.0),
        process=smc.processes.Stable(alpha),
        reaction=lambda u: u - u**3,
        source=source,
    )
    return problem, lambda x, t: shape(x) * height(t)
