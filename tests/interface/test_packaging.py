import re

from support import ROOT, python

import rodfem as rf


def test_docker_and_conda_get_every_dependency_but_the_dolfinx_wheel():
    wanted = python(ROOT / "docker" / "requirements.py", cwd=ROOT).splitlines()
    listed = re.findall(r"^  - (.*)", (ROOT / "docker" / "environment.yml").read_text(), re.MULTILINE)
    assert len(wanted) > 10
    assert set(wanted) <= set(listed)


def test_the_citation_names_this_version():
    assert f"\nversion: {rf.__version__}\n" in (ROOT / "CITATION.cff").read_text()
