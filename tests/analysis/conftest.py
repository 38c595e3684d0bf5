import numpy as np
import pandas as pd
import pytest

ROWS = 600


@pytest.fixture
def real(rng):
    """One plain finding."""
    runs = rng.random(ROWS) < 0.5
    return pd.DataFrame(
        {"runs": np.where(runs, "yes", "no"), "rested": np.where(runs ^ (rng.random(ROWS) < 0.28), "yes", "no")}
    )
