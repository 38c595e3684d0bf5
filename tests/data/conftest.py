import numpy as np
import pytest

import robusttree as rt
from tests.oracles import random_frame


@pytest.fixture(scope="session")
def frame():
    """Few and many states, gaps, more distinct numbers than a histogram has buckets, and states that come late."""
    rng, rows = np.random.default_rng(0), 24_000
    frame = random_frame(rng, 4, rows, states=(2, 3, 15), missing=0.05).astype(object)
    frame.loc[rows - 1, "x0"] = "late"
    frame["size"] = np.sort(rng.lognormal(size=rows) - 1)
    frame["steps"] = np.where(np.arange(rows) < rows - 99, np.arange(rows) % 3, np.arange(rows) % 50)
    return frame.assign(wakes=["no"] * (rows - 5) + ["yes"] * 5, ticket=[f"T{k}" for k in range(rows)])


@pytest.fixture(scope="session")
def expected(frame):
    return rt.learn(frame).to_json(all_edges=True)


@pytest.fixture(scope="session")
def folder(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    frame.to_csv(folder / "whole.csv", index=False)
    frame.to_parquet(folder / "whole.parquet", row_group_size=5000)
    for k in range(6):
        frame[4000 * k : 4000 * (k + 1)].iloc[:, :: -1 if k else 1].to_csv(folder / f"part-{k}.csv", index=False)
    return folder
