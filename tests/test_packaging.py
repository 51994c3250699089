"""What a wheel would hold, read from the configuration without building one."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONFIGURATION = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SETUPTOOLS = CONFIGURATION["tool"]["setuptools"]
FOLDERS = {
    "solvers": "solvers",
    "pulsedesigner": "pulsedesigner",
    "resources": "pulsedesigner.resources",
}


def source_files():
    files = (path for folder in FOLDERS for path in (ROOT / folder).rglob("[!.]*"))
    return [path for path in files if path.is_file() and "__pycache__" not in path.parts]


def package_of(path):
    top, *rest = path.parent.relative_to(ROOT).parts
    return ".".join([FOLDERS[top], *rest])


def test_every_package_is_listed():
    found = {package_of(path) for path in source_files() if path.suffix == ".py"}
    assert found == set(SETUPTOOLS["packages"])


def test_every_other_file_is_package_data():
    patterns = SETUPTOOLS["package-data"]
    shipped = {
        path
        for folder, package in FOLDERS.items()
        for pattern in patterns["*"] + patterns.get(package, [])
        for path in (ROOT / folder).glob(pattern)
    }
    assert {path for path in source_files() if path.suffix != ".py"} <= shipped


def test_every_dependency_has_a_tested_version_and_no_address():
    def name(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+(;[^/@]+)?", line) for line in lines)
    project = CONFIGURATION["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["dev"]
    assert set(map(name, needed)) - {"pulsedesigner"} <= set(map(name, lines))
