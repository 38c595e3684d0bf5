"""How often, and how fast, does the search close an interval? Run: python experiments/exact_intervals.py"""

import argparse
import time

import numpy as np

from robusttree import idm


def random_table(rng: np.random.Generator) -> np.ndarray:
    """2 × 2 to 5 × 5, with 3 to 200 counts (log-uniform) and chances from very uneven to nearly even."""
    shape = rng.integers(2, 6, size=2)
    n = round(np.exp(rng.uniform(np.log(3), np.log(200))))
    chances = rng.dirichlet(np.full(shape.prod(), rng.choice([0.1, 0.3, 1.0, 5.0])))
    return rng.multinomial(n, chances).reshape(shape)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=500)
    tables = parser.parse_args().tables
    print("| prior set | closed to 1e-6 | median | slowest | widest gap |\n|---|---|---|---|---|")
    for prior in ("full", "product"):
        rng = np.random.default_rng(0)
        seconds, gaps = [], []
        for _ in range(tables):
            table, s = random_table(rng), float(rng.choice([1, 2]))
            start = time.perf_counter()
            gaps.append(idm.mutual_information_interval(table, s, prior=prior).gap)
            seconds.append(time.perf_counter() - start)
        closed = np.mean(np.array(gaps) <= 1e-6)
        print(f"| {prior} | {closed:.1%} | {np.median(seconds):.4f} s | {max(seconds):.2f} s | {max(gaps):.1e} |")


if __name__ == "__main__":
    main()
