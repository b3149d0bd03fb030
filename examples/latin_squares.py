"""Counts the reduced Latin squares of each order, has Z3 confirm every one, and prints the sequence (OEIS A000315).

python examples/latin_squares.py 6
"""

import sys

from minion2smt import Model


def reduced_latin_squares(order: int) -> Model:
    """Each row and column has each symbol once, and the first of each is in order."""
    lines = ["MINION 3", "**VARIABLES**", f"DISCRETE square[{order},{order}] {{0..{order - 1}}}", "**CONSTRAINTS**"]
    for place in range(order):
        lines += [f"gacalldiff(square[{place},_])", f"gacalldiff(square[_,{place}])"]
        lines += [f"eq(square[0,{place}],{place})", f"eq(square[{place},0],{place})"]
    return Model.parse("\n".join([*lines, "**SEARCH**", "VARORDER [square]", "**EOF**"]))


def confirmed_count(model: Model) -> int:
    count, report = model.count(), model.check(all=True)
    if report.result != "agree" or any(answer.count != count for answer in report.engines):
        sys.exit(f"the count {count} is not confirmed: {report.summary}")
    return count


if __name__ == "__main__":
    largest = int(sys.argv[1]) if len(sys.argv) > 1 else 6
    print(", ".join(str(confirmed_count(reduced_latin_squares(order))) for order in range(1, largest + 1)))
