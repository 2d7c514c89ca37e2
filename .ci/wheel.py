"""Build a wheel that carries every kernel, compiled for a baseline of processors.

Run it in an environment where berncsg's dependencies are installed. The wheel installs anywhere; where the processor,
the system, Python or llvmlite differs from those that built it, the kernels are passed over and compiled on first use.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LEFT_OUT = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "shipped")
SHIPPED_FOLDERS = ("api", "runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render")


def build_wheel(source, folder):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    return next(folder.glob("berncsg-*.whl"))


def compile_kernels(python, package, baseline, folder):
    """With the very files that will ship."""
    settings = {"PYTHONPATH": str(package), "BERNCSG_PROCESSOR": baseline, "BERNCSG_CACHE_DIR": str(folder)}
    code = "import sys; from berncsg._cli import main; sys.exit(main(['compile']))"
    subprocess.run([python, "-P", "-c", code], env=os.environ | settings, check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", default="x86-64-v3", help="x86-64-v2, -v3 (the default) or -v4, or generic")
    parser.add_argument("--python", action="append", help="compile with this Python; repeat it to serve several")
    parser.add_argument("-o", "--output", default=ROOT / "dist", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        source, package = Path(scratch, "source"), Path(scratch, "package")
        for name in SHIPPED_FOLDERS:
            shutil.copytree(ROOT / name, source / name, ignore=LEFT_OUT)
        for path in (ROOT / "pyproject.toml", ROOT / "README.md", *ROOT.glob("LICEN[CS]E*")):
            shutil.copy(path, source)
        with zipfile.ZipFile(build_wheel(source, Path(scratch, "plain"))) as plain:
            plain.extractall(package)
        for python in arguments.python or [sys.executable]:
            compile_kernels(python, package, arguments.baseline, source / "runtime" / "shipped")
        wheel = build_wheel(source, Path(scratch, "whole"))
        arguments.output.mkdir(parents=True, exist_ok=True)
        print(shutil.copy(wheel, arguments.output))


if __name__ == "__main__":
    try:
        main()
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"No wheel was built. {error}")
