import hashlib
import json

import pytest

# Minimise x subject to x >= 2.
TINY = (
    b"NAME tiny\nROWS\n N cost\n G floor\nCOLUMNS\n x cost 1 floor 1\nRHS\n rhs floor 2\nENDATA\n"
)


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def manifest(tmp_path):
    """Write a set in which each problem is the same tiny LP, and return the manifest's path."""

    def write(*problems, **header):
        folder = tmp_path / "mine"
        folder.mkdir(exist_ok=True)
        (folder / "tiny.mps").write_bytes(TINY)
        file = {"name": "tiny.mps", "bytes": len(TINY), "sha256": hashlib.sha256(TINY).hexdigest()}
        entries = [{"name": "tiny", "files": [file]} | problem for problem in problems or [{}]]
        document = {"format": "sparseqp-manifest", "version": 1, "name": "mine"}
        (folder / "mine.json").write_text(json.dumps(document | {"problems": entries} | header))
        return folder / "mine.json"

    return write
