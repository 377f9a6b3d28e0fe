import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark sets; a test that asks for it is skipped without one."""
    folder = os.environ.get("SPARSEQP_DATA")
    if not folder:
        pytest.skip("set SPARSEQP_DATA to a folder with the public benchmark sets")
    return Path(folder)
