"""Writing files, with failures reported as errors in the input."""

import os
from contextlib import suppress
from pathlib import Path

from pyfig.errors import PyfigError


def require_writable(path: str) -> None:
    """Fail before a long run, not after it."""
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path):
        problem = "it is a folder"
    elif not os.path.isdir(folder):
        problem = f"there is no folder {folder}"
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        problem = "permission denied"
    else:
        return
    raise PyfigError(f"cannot write {path}: {problem}")


def write_file(path: str, content: str | bytes) -> None:
    """Replace a file in one step, so that a crash leaves the old content or the new."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    require_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a device or a pipe must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise PyfigError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".pyfig-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
