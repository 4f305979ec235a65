import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

os.environ["ARCHSIM_VERIFY"] = "1"  # the compiler checks each of its forms

SHARED = Path(os.environ.get("ARCHSIM_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real clips and reference tables."""
    if not SHARED.is_dir():
        pytest.skip("needs the shared folder of clips and facts")
    return SHARED


@pytest.fixture(params=["native", "avx2", "x86-64"])
def processor(request, monkeypatch):
    """Compiles kernels for each kind of processor that this one can stand in for."""
    from archsim.errors import ArchsimError
    from archsim.native.compiler import current_target

    monkeypatch.setenv("ARCHSIM_CPU", request.param)
    try:
        current_target()
    except ArchsimError as error:
        pytest.skip(error.message)


@pytest.fixture(scope="session")
def tool():
    """Finds an outside program or file. Without it the test is skipped, or fails where ARCHSIM_REQUIRE_TOOLS is set."""

    def find(name):
        if path := shutil.which(name) or (name if os.path.isfile(name) else None):
            return path
        (pytest.fail if os.environ.get("ARCHSIM_REQUIRE_TOOLS") else pytest.skip)(f"needs {name}")

    return find
