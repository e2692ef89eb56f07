"""A checksum of a whole HDF5 file, in the block that HDF5 leaves to its users before the file proper.

HDF5's own checksums leave out text, and a damaged file can crash its reader, so this one is checked before reading.
"""

import hashlib
from pathlib import Path

BLOCK_SIZE = 512
_MARK = b"tnr_mpo sha256 "


def with_checksum(image: bytes) -> bytes:
    """`image` is a file whose user block is still empty."""
    content = image[BLOCK_SIZE:]
    return (_MARK + hashlib.sha256(content).hexdigest().encode()).ljust(BLOCK_SIZE, b"\0") + content


def is_damaged(path: Path) -> bool:
    """A file with no checksum, as of an earlier format, passes."""
    with path.open("rb") as file:
        block = file.read(BLOCK_SIZE)
        if not block.startswith(_MARK):
            return False
        return not block[len(_MARK) :].startswith(hashlib.file_digest(file, "sha256").hexdigest().encode())
