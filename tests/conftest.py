import os
from pathlib import Path

import pytest


@pytest.fixture
def sample_data():
    folder = os.environ.get("RODFEM_SAMPLE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RODFEM_SAMPLE_DATA does not name the folder of third-party sample maps")
    return Path(folder)
