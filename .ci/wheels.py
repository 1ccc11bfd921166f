"""Checks that a plain install compiles nothing on any supported platform: `python .ci/wheels.py FOLDER`.

pip takes the newest version even if that has no wheel, and `--only-binary` alone would hide this by falling back on
an older one. So uv first chooses the versions as on that platform, and pip must then download a wheel of each.
It needs uv and packaging, and puts some gigabytes in FOLDER. Run it before a release.
"""

import itertools
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging import tags
from packaging.requirements import Requirement


def linux(machine, glibc):
    wheels = [
        f"manylinux2014_{machine}",
        *(f"manylinux_2_{minor}_{machine}" for minor in range(5, glibc + 1)),
    ]
    markers = {"sys_platform": "linux", "platform_machine": machine, "platform_version": "#1 SMP"}
    return f"Linux {machine}, glibc 2.{glibc}", f"{machine}-manylinux_2_{glibc}", wheels, markers


def macos(machine, release):
    kernel = f"Darwin Kernel Version {release + 9}.1.0: Mon Oct  9 21:27:24 PDT 2023"
    markers = {"sys_platform": "darwin", "platform_machine": machine, "platform_version": kernel}
    triple = f"{machine.replace('arm64', 'aarch64')}-apple-darwin"
    return f"macOS {release} {machine}", triple, [*tags.mac_platforms((release, 0), machine)], markers


WINDOWS = {"sys_platform": "win32", "platform_machine": "AMD64", "platform_version": "10.0.22631"}
PLATFORMS = [
    linux("x86_64", 28),
    linux("aarch64", 34),
    *itertools.starmap(macos, itertools.product(("arm64", "x86_64"), (14, 15))),
    ("Windows x86_64", "x86_64-pc-windows-msvc", ["win_amd64"], WINDOWS),
]


def is_supported(python, markers):
    """numba's last wheels for Intel Macs are for Python 3.13."""
    return (markers["sys_platform"], markers["platform_machine"]) != ("darwin", "x86_64") or python <= "3.13"


def check(project, python, platform, folder):
    name, triple, wheels, markers = platform
    markers = markers | {"python_version": python, "python_full_version": f"{python}.0"}
    extras = project["optional-dependencies"]
    listed = map(Requirement, [*project["dependencies"], *extras["cluster"], *extras["import"]])
    wanted = [str(r).partition(";")[0] for r in listed if not r.marker or r.marker.evaluate(markers)]
    resolve = ["uv", "pip", "compile", "-q", "-", "--python-version", python, "--python-platform", triple]
    step = subprocess.run(
        [sys.executable, "-m", *resolve], input="\n".join(wanted), capture_output=True, text=True
    )
    pins = re.findall(r"(?m)^\S+==\S+", step.stdout)
    if not step.returncode:
        download = ["pip", "download", "-q", "--only-binary=:all:", "--no-deps", "--dest", folder]
        download += ["--python-version", python, *(f"--platform={wheel}" for wheel in wheels), *pins]
        step = subprocess.run([sys.executable, "-m", *download], capture_output=True, text=True)
    pplpy = next((pin for pin in pins if pin.startswith("pplpy")), "without pplpy")
    outcome = f"FAILED\n{step.stderr}" if step.returncode else f"{len(pins)} wheels, {pplpy}"
    print(f"Python {python}, {name}: {outcome}", flush=True)
    return not step.returncode


def main(folder):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    pythons = re.findall(r"Python :: (3\.\d+)", " ".join(project["classifiers"]))
    pairs = [(python, p) for python in pythons for p in PLATFORMS if is_supported(python, p[3])]
    return sum(not check(project, python, platform, folder) for python, platform in pairs)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
