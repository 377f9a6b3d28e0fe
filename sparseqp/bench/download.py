"""Check a set's files against their checksums, and download those that are missing."""

import hashlib
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

from sparseqp.bench.cases import File
from sparseqp.io.output import atomic_write
from sparseqp.model import InputError

CHUNK = 2**16
TIMEOUT = 30.0  # seconds of silence


def survey(files: list[File], folder: Path) -> tuple[list[File], list[File]]:
    """The files that are missing, and those whose contents are not the manifest's."""
    missing, altered = [], []
    for file in files:
        if not (folder / file.name).is_file():
            missing.append(file)
        elif file.sha256 is not None:
            with (folder / file.name).open("rb") as stream:
                if hashlib.file_digest(stream, "sha256").hexdigest() != file.sha256:
                    altered.append(file)
    return missing, altered


def download(file: File, address: str, folder: Path, advance: Callable[[int], object]) -> None:
    """Fetch a file, which appears under its name only when it is whole and its checksum right."""
    if not address.lower().startswith(("http://", "https://")):
        raise InputError(
            f"cannot download from {address!r}: it must start with http:// or https://"
        )
    if file.size is None or file.sha256 is None:
        raise InputError(f'cannot download {file.name}: the manifest lacks "bytes" or "sha256"')
    url = f"{address.rstrip('/')}/{quote(file.source)}"
    contents = _receive(url, file.size, advance)
    if len(contents) < file.size:
        raise InputError(
            f"{url} ended after {len(contents):,} of {file.size:,} bytes; run the command again"
        )
    if hashlib.sha256(contents).hexdigest() != file.sha256:
        raise InputError(f"{url} does not match the manifest's checksum, and was not kept")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(folder / file.name, binary=True) as output:
        output.write(contents)


def _receive(url: str, size: int, advance: Callable[[int], object]) -> bytearray:
    """The body at an address. It is cut short once it is longer than it should be."""
    contents = bytearray()
    try:
        with urlopen(url, timeout=TIMEOUT) as response:
            while len(contents) <= size and (chunk := response.read(CHUNK)):
                contents += chunk
                advance(len(chunk))
    except HTTPError as error:
        error.close()
        raise InputError(f"cannot download {url}: the server says {error}") from None
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"cannot download {url} ({getattr(error, 'reason', error)}); you seem to be offline. "
            "Run the command again when you are connected; sparseqp bench builtin needs no download"
        ) from None
    return contents
