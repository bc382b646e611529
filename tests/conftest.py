import gc
import os

import pytest
import warm_kernels
from hypothesis import settings

# Property tests draw the same examples on every run and are never timed.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Two test workers already fill two cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Without bytecode, every kernel and subprocess would compile dsplab again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_finish():
    gc.freeze()  # The modules and tests stay to the end, so the collector need not look at them.


@pytest.fixture(scope="session")
def warm_jupyter():
    """A folder for JUPYTER_PATH, with kernels that start quickly."""
    with warm_kernels.jupyter_path() as folder:
        yield folder
