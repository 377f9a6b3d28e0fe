"""Read a network from files, in whichever format they are."""

from sparseqp.flow.network import Network
from sparseqp.flow.readers.lists import read_planar
from sparseqp.flow.readers.source import Source
from sparseqp.flow.readers.tntp import read_tntp, tntp_files
from sparseqp.io.text import FilePath, as_path, plain_name


def read(path: FilePath) -> Network:
    """Read a network, with the files that belong with it."""
    if plain_name(path).suffix.lower() == ".tntp":
        return read_tntp(*map(Source, tntp_files(as_path(path), None)))
    return read_planar(Source(path))
