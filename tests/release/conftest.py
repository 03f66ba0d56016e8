import os
import shutil
import subprocess
import sys

import pytest

from tests.release.installing import TOP, copy_source, install


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """Built by way of an sdist, from no more than .dockerignore lets through: so it is also what the image holds."""
    folder = tmp_path_factory.mktemp("wheel")
    let_through = [line[1:] for line in (TOP / ".dockerignore").read_text().splitlines() if line.startswith("!")]
    source = copy_source(folder / "source", let_through)
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed_from_wheel(wheel, tmp_path_factory):
    """The bin folder of a virtual environment."""
    return install(wheel, tmp_path_factory.mktemp("from-wheel"))


@pytest.fixture(scope="session")
def installed_from_git(tmp_path_factory):
    """Of a repository made from the working tree, so that changes not yet committed are tested too."""
    if not shutil.which("git"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("git is not installed.")
    source = copy_source(tmp_path_factory.mktemp("git") / "quaylife")
    (source / ".gitignore").write_text((TOP / ".gitignore").read_text())
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "--no-verify", "--message=All"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    return install(f"git+{source.as_uri()}", tmp_path_factory.mktemp("from-git"))
