"""Check a set's files against their checksums, and download those that are missing."""

import hashlib
import ssl
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from http.client import HTTPException, InvalidURL
from pathlib import Path
from time import sleep, time
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import urlopen

from sparseqp.bench.sets.cases import File
from sparseqp.io.output import atomic_write
from sparseqp.model import InputError

CHUNK = 2**16
TIMEOUT = 30.0  # seconds of silence
PAUSES = 1.0, 2.0, 4.0, 8.0  # seconds before each further attempt
LONGEST_PAUSE = 60.0  # a server that asks for more is left alone, and the user is told
BUSY = 408, 429, 500, 502, 503, 504  # the HTTP codes that may pass
RESUME = "the same command, run again, resumes with the files still missing"


class TransientFailure(Exception):
    """Another attempt may succeed, no sooner than ``retry_after`` seconds from now."""

    def __init__(self, reason: str, retry_after: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


def missing_and_altered(files: list[File], folder: Path) -> tuple[list[File], list[File]]:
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
    contents = _receive_patiently(url, file.size, advance)
    if hashlib.sha256(contents).hexdigest() != file.sha256:
        raise InputError(f"{url} does not match the manifest's checksum, and was not kept")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(folder / file.name, binary=True) as output:
        output.write(contents)


def _receive_patiently(url: str, size: int, advance: Callable[[int], object]) -> bytearray:
    pauses = iter(PAUSES)
    while True:
        contents = bytearray()
        try:
            _receive(url, size, contents, advance)
        except TransientFailure as failure:
            advance(-len(contents))
            pause = next(pauses, None)
            if pause is None or failure.retry_after > LONGEST_PAUSE:
                raise InputError(f"cannot download {url}: {failure}; {RESUME}") from None
            sleep(max(pause, failure.retry_after))
        else:
            return contents


def _receive(url: str, size: int, contents: bytearray, advance: Callable[[int], object]) -> None:
    """Append the body at an address. It is cut short once it is longer than it should be."""
    try:
        with urlopen(url, timeout=TIMEOUT) as response:
            while len(contents) <= size and (chunk := response.read(CHUNK)):
                contents += chunk
                advance(len(chunk))
    except (OSError, HTTPException, ValueError) as error:
        raise _explained(error, url) from None
    if len(contents) < size:
        raise TransientFailure(f"it ended after {len(contents):,} of {size:,} bytes")


def _explained(error: Exception, url: str) -> TransientFailure | InputError:
    if isinstance(error, HTTPError):
        error.close()
        if error.code not in BUSY:
            return InputError(f"cannot download {url}: the server says {error}")
        wait = _seconds_from_now(error.headers.get("Retry-After", ""))
        request = f", and asks for a pause of {wait:.0f} s" if wait else ""
        return TransientFailure(f"the server says {error}{request}", wait)
    reason = error.reason if isinstance(error, URLError) else error
    if isinstance(reason, ssl.SSLCertVerificationError):
        return InputError(
            f"cannot download {url}: its certificate is not trusted ({reason}); check this "
            "machine's clock, or name your network's certificates in SSL_CERT_FILE"
        )
    if isinstance(reason, ValueError | InvalidURL | str):
        return InputError(f"cannot download {url}: {reason}")
    dropped = ConnectionResetError | BrokenPipeError | TimeoutError | HTTPException | ssl.SSLError
    if isinstance(reason, dropped | ConnectionAbortedError):
        return TransientFailure(f"the connection failed ({reason})")
    return TransientFailure(f"{reason}; you seem to be offline (bench builtin needs no download)")


def _seconds_from_now(retry_after: str) -> float:
    """The header holds a number of seconds or a date. Anything else asks for no pause."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time())
    except (ValueError, OverflowError):
        return 0.0
