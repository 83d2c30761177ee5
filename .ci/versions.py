"""Fail unless this environment has the versions that a new user is given."""

import json
import subprocess
import sys
from importlib.metadata import version

# What the README's first command would install into an empty environment.
options = ["--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
report = subprocess.check_output(
    [sys.executable, "-m", "pip", "install", *options, ".[plot]"]
)
packages = [item["metadata"] for item in json.loads(report)["install"]]
differences = [
    f"Users get {package['name']} {package['version']}, but {tested} is installed."
    for package in packages
    if (tested := version(package["name"])) != package["version"]
]
if differences:
    sys.exit("\n".join([*differences, "An extra in pyproject.toml holds them back."]))
