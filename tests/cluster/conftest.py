import tempfile
from pathlib import Path

import pytest
from cluster import rig


@pytest.fixture(scope="session")
def ssh(tmp_path_factory):
    with rig.network(tmp_path_factory.mktemp("network")) as stand_in:
        yield stand_in


@pytest.fixture(scope="module")
def slurm(ssh):
    # Not under pytest's folders, whose paths are too long for a socket.
    with tempfile.TemporaryDirectory() as folder, rig.slurm(Path(folder)) as call:
        yield call
