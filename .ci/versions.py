"""Print the `newest` or `oldest` Python here that berncsg supports, or the `floors` of its dependencies as pins."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
_REPORT = "import ensurepip, sys; assert sys.version_info[3] == 'final'; print(*sys.version_info[:3])"


def pythons() -> list[Path]:
    """Those on the path and under pyenv, oldest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*pyenv.glob("versions/3.*/bin"), *map(Path, os.get_exec_path())]
    least = tuple(map(int, PROJECT["requires-python"].removeprefix(">=").split(".")))
    found = {sys.version_info[:3]: Path(sys.executable)}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        if (named := re.fullmatch(r"python3\.(\d+)", path.name)) and (3, int(named[1])) >= least:
            report = subprocess.run([path, "-c", _REPORT], capture_output=True, text=True)
            if report.returncode == 0:
                found.setdefault(tuple(map(int, report.stdout.split())), path)
    # Of one series, the latest.
    return list({version[:2]: path for version, path in sorted(found.items())}.values())


def floors() -> list[str]:
    pins = []
    for requirement in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]:
        if not (floor := re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement)):
            sys.exit(f"{requirement} needs a lowest version in pyproject.toml.")
        pins.append(f"{floor[1]}=={floor[2]}")
    return pins


if __name__ == "__main__":
    print("\n".join(floors()) if sys.argv[1] == "floors" else pythons()[{"oldest": 0, "newest": -1}[sys.argv[1]]])
