"""Asks for three accuracies on every varied problem, and compares the estimates with the true errors."""

from timing import clock

import cases


def main(only=None):
    print("| problem | accuracy | true error | estimate over error | warned | basis | slabs | seconds |")
    print("|---|---|---|---|---|---|---|---|")
    for name in cases.VARIED:
        for accuracy in (1e-4, 1e-7, 1e-10) if only is None or only in name else ():
            seconds, (solution, error, size, warned) = clock(lambda: cases.ask(name, accuracy))  # noqa: B023
            print(
                f"| {name} | {accuracy:.0e} | {error / size:.0e} | {solution.error_estimate / error:.1f} "
                f"| {'yes' if warned else 'no'} | {solution.basis} | {len(solution.slabs)} | {seconds:.1f} |",
                flush=True,
            )
