"""Writing files so that nothing is lost."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from exactrob.base.errors import InputError


def check_writable(path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Fail now, before long work, if `write_file` would."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError("this is a folder, not a file", str(path))
    if os.path.lexists(target) and not overwrite:
        raise InputError("the file exists; choose another name, or overwrite it with --force", str(path))
    if not os.path.isdir(target.parent):
        raise InputError(f"there is no folder '{target.parent}'", str(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError("this is not a regular file", str(path))


def write_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool = False) -> None:
    """Write all of the content or none of it. Text is UTF-8."""
    check_writable(path, overwrite)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".exactrob-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        check_writable(path, overwrite)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
