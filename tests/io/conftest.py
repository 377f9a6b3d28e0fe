import pytest

from sparseqp import read


@pytest.fixture
def parse(tmp_path):
    def parse(text, reader=read, **options):
        path = tmp_path / "model"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(path, **options)

    return parse
