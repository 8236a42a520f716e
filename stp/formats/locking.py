"""Locks a file until the lock is released, whatever else the process does with that file.

SQLite's own locks on Unix belong to the process, which loses them when it closes any descriptor of the file, as a
plain copy does. These belong to one descriptor, and they keep other programs' SQLite out as well.
"""

import struct
import sys
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl


def lock(file: BinaryIO, admits_sqlite: bool = False) -> bool:
    """Locks the file, and tells whether it was free. On Windows, SQLite's locks are sound and this does nothing.

    Only on Linux can a lock admit SQLite. It then covers the first byte alone, which SQLite never locks.
    """
    try:
        _set(file, is_locked=True, length=1 if admits_sqlite else 0)
    except (BlockingIOError, PermissionError):
        return False
    return True


def unlock(file: BinaryIO) -> None:
    """Releases the lock. Closing the file is not enough while a forked process has it open too."""
    _set(file, is_locked=False)


def _set(file: BinaryIO, is_locked: bool, length: int = 0) -> None:
    if sys.platform == "linux":
        extent = struct.pack("hhqqi4x", fcntl.F_WRLCK if is_locked else fcntl.F_UNLCK, 0, 0, length, 0)
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, extent)
    elif sys.platform != "win32":
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_locked else fcntl.LOCK_UN)
