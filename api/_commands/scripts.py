"""Run a user's Python script for the `model` that it leaves, and find the files beside it that it used."""

import contextlib
import importlib.util
import os
import sys
import traceback
import types
from pathlib import Path

from ..runtime.errors import Error
from ..runtime.files import decode, read_bytes

_MAX_BYTES = 64 * 2**20  # a larger file is refused, rather than read whole and compiled as a script


def run_script(path: Path) -> object:
    """Run the script as a module that can import its neighbours but is not `__main__`, and give its `model`."""
    source = _source_of(path)
    module = types.ModuleType("__berncsg_script__")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    own_arguments, sys.argv = sys.argv, [str(path)]
    # Last on the path, so that a neighbour called `random.py` or `trimesh.py` shadows nothing.
    sys.path.append(str(path.resolve().parent))
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise Error(_described(error, path, source)) from None
    finally:
        sys.argv = own_arguments
        sys.path.pop()
    return getattr(module, "model", None)


def _source_of(path: Path) -> str:
    """The script's text. An encoding that it declares is used, unless the file has since been saved as Unicode."""
    content = read_bytes(path, _MAX_BYTES)
    try:
        content.decode()
    except UnicodeDecodeError:
        with contextlib.suppress(SyntaxError, UnicodeError, LookupError):
            content = importlib.util.decode_source(content).encode()
    return decode(content, str(path))


def _described(error: BaseException, path: Path, source: str) -> str:
    """One line that quotes the script's last statement before the error, in place of a traceback."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    line = (lines[-1] if lines else getattr(error, "lineno", None)) or 1  # a SyntaxError has no frame in the script
    statement = "".join(source.split("\n")[line - 1 : line]).strip()
    cause = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {getattr(error, 'msg', error)}"
    return f"{path}, line {line}: `{statement[:200]}`: {cause}"


def forget_helpers(script: Path) -> list[Path]:
    """Unload the modules that were imported from beside a script, so that its next run reads them; give their files."""
    folder, own_package = script.resolve().parent, __name__.partition(".")[0]
    helpers = []
    for name, module in list(sys.modules.items()):
        package = name.partition(".")[0]
        file = getattr(module, "__dict__", {}).get("__file__")  # not by `getattr`, which would wake a lazy module
        if package == own_package or not isinstance(file, str):
            continue
        if file.startswith((str(folder / f"{package}.py"), str(folder / package) + os.sep)):
            helpers.append(Path(file))
            with contextlib.suppress(OSError):  # stale bytecode would pass if the source kept its size and its second
                os.unlink(importlib.util.cache_from_source(file))
            del sys.modules[name]
    importlib.invalidate_caches()
    return helpers
