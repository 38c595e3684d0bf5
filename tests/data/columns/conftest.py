import numpy as np
import pandas as pd
import pytest

import robusttree as rt


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def counted(write):
    """Count columns as a CSV file."""
    return lambda columns, **options: rt.count(write(pd.DataFrame(columns).to_csv(index=False)), **options)
