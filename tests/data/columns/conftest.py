import pandas as pd
import pytest

import robusttree as rt


@pytest.fixture
def counted(write):
    """Count columns as a CSV file."""
    return lambda columns, **options: rt.count(write(pd.DataFrame(columns).to_csv(index=False)), **options)
