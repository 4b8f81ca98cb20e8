"""Writing a user's output files, and importing a user's Python files."""

import hashlib
import os
import secrets
import shutil
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from qnref.errors import InputError, quoted

USER_MODULE_PREFIX = "qncheck_user_"


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the work is done, if it is plain that writing will fail."""
    target, name = Path(path), quoted(os.fspath(path), 200)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {name}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {name}: its folder does not exist")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"cannot write {name}: permission denied")
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot write {name}: {getattr(error, 'strerror', error)}") from None


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write a whole file, or leave what was there. Links are followed, and devices written to."""
    require_writable(path)
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".qncheck-{secrets.token_hex(8)}.tmp")
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)
            return
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {quoted(os.fspath(path), 200)}: {error.strerror}") from None


def load_module(path: str | os.PathLike[str]) -> ModuleType:
    """Run a Python file as a module, once for each version of it. It can import its neighbours.

    What it prints goes to standard error, so that it cannot spoil a report.
    """
    shown = quoted(os.fspath(path), 200)
    try:
        file = Path(path).resolve()
        source = file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {shown}: {getattr(error, 'strerror', error)}") from None
    name = USER_MODULE_PREFIX + hashlib.sha256(os.fsencode(file) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"cannot import {shown}{line}: {type(error).__name__}: {error}") from None
    return module
