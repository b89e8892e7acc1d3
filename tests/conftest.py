import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real measurements, which are not part of the project."""
    if not os.environ.get("RSB_REAL_DATA"):
        pytest.skip("RSB_REAL_DATA does not name the folder of real data")
    return Path(os.environ["RSB_REAL_DATA"])
