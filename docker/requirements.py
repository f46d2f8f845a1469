"""Prints rodfem's requirements without the DOLFINx wheel, which must never lie beside another DOLFINx or PETSc."""

import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]:
    if not requirement.startswith("dolfinx"):
        print(requirement)
