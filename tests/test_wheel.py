import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_a_wheel_holds_every_file_and_works_away_from_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("archsim", "blocks", "designs"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {
        path.relative_to(source).as_posix().removeprefix("archsim/") for path in source.rglob("*") if path.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wanted <= {name.removeprefix("archsim/") for name in wheel.namelist()}
        wheel.extractall(site)
    code = (
        "import archsim, archsim.blocks, archsim.designs;"
        "archsim.review(archsim.check('joint-nr'), 'page.html');"
        "print(archsim.__file__, archsim.blocks.__file__, archsim.designs.__file__, sep='\\n')"
    )
    environment = {**os.environ, "PYTHONPATH": str(site)}
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert [Path(line).is_relative_to(site) for line in ran.stdout.decode().splitlines()] == [True] * 3
    assert "joint-nr passes" in (tmp_path / "page.html").read_text()
