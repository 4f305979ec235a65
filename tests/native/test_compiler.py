import numpy as np
import pytest

from archsim.errors import ArchsimError
from archsim.native import compiler
from archsim.native.builder import Function


def run_afresh(constant):
    """Runs a kernel as a new process would: with nothing but the disk's cache."""
    compiler._load.cache_clear()
    code = Function()
    code.address(0).store(code.number(1) + constant)
    result = np.zeros(1, np.int64)
    compiler.compile_kernel(code.text())(result, 40)
    return result[0]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ARCHSIM_CACHE", str(tmp_path))
    return tmp_path / "kernels"


def test_a_second_process_compiles_nothing(cache, monkeypatch):
    assert run_afresh(2) == 42
    monkeypatch.delattr(compiler, "_translate")
    assert run_afresh(2) == 42


@pytest.mark.parametrize("damage", [lambda own, other: b"", lambda own, other: own[:-9], lambda own, other: other])
def test_a_damaged_or_misplaced_entry_is_replaced(cache, damage):
    run_afresh(2)
    [entry] = cache.iterdir()
    run_afresh(3)
    [other] = set(cache.iterdir()) - {entry}
    sound = entry.read_bytes()
    entry.write_bytes(damage(sound, other.read_bytes()))
    assert run_afresh(2) == 42
    assert entry.read_bytes() == sound


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file where the folder should be")
    assert run_afresh(2) == 42


def test_the_cache_does_not_grow_without_end(cache, monkeypatch):
    monkeypatch.setattr(compiler, "_CACHED_FILES", 3)
    assert [run_afresh(constant) for constant in range(6)] == list(range(40, 46))
    assert len(list(cache.iterdir())) <= 3


def test_an_unknown_processor(monkeypatch):
    monkeypatch.setenv("ARCHSIM_CPU", "avx")
    with pytest.raises(ArchsimError, match="did you mean 'avx2'"):
        compiler.current_target()
