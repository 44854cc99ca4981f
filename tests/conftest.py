import os

import pytest
from hypothesis import settings

# Or each of the tests' thousand processes begins with 50 ms of OpenBLAS's threads spinning.
os.environ["OPENBLAS_THREAD_TIMEOUT"] = "4"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
