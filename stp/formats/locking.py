"""A lock on a file that lasts until it is released, whatever else the process does with that file.

SQLite's own locks on Unix belong to the process, which loses them when it closes any descriptor of the file, as a
plain copy does. These belong to one descriptor, and they keep other programs' SQLite out as well.
"""

import struct
import sys
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl


def lock(file: BinaryIO) -> bool:
    """Whether it was free. On Windows, SQLite's locks are sound and this does nothing."""
    try:
        _set(file, is_locked=True)
    except (BlockingIOError, PermissionError):
        return False
    return True


def unlock(file: BinaryIO) -> None:
    """Closing the file is not enough while a forked process has it open too."""
    _set(file, is_locked=False)


def _set(file: BinaryIO, is_locked: bool) -> None:
    if sys.platform == "linux":
        whole_file = struct.pack("hhqqi4x", fcntl.F_WRLCK if is_locked else fcntl.F_UNLCK, 0, 0, 0, 0)
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, whole_file)
    elif sys.platform != "win32":
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_locked else fcntl.LOCK_UN)
