"""Whatever is wrong with a cache, its work is done again. tests/native has the same for machine code."""

import random
from contextlib import closing

import pytest
from designing import chain

import archsim
from archsim.cost.tools.programs import CachedOutput
from archsim.sweeps.answers import GraphDigests, Outcome
from archsim.sweeps.cache import SweepCache


def test_verilator_s_library_is_built_again(tmp_path, monkeypatch, tool):
    tool("verilator")
    design, source = chain(tmp_path, "type: fifo, in: camera"), archsim.Source(input_size="16x8")
    monkeypatch.setattr("archsim.ip.verilator.cache_folder", lambda: tmp_path / "cache")
    assert archsim.verify(design, source=source).passed
    (entry,) = tmp_path.glob("cache/verilator/*/verilated.o*")
    sound = entry.read_bytes()
    entry.write_bytes(sound[: len(sound) // 2])
    assert archsim.verify(design, source=source).passed
    assert len(entry.read_bytes()) == len(sound)


@pytest.mark.parametrize("damage", [lambda saved: saved[:-1], lambda saved: saved.replace(b"1234", b"1284")])
def test_a_synthesis_result_is_not_trusted(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("ARCHSIM_CACHE", str(tmp_path))
    CachedOutput("tool", "script", {}).keep({"LUT4": 1234})
    assert CachedOutput("tool", "script", {}).value == {"LUT4": 1234}
    (entry,) = tmp_path.glob("synthesis/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert CachedOutput("tool", "script", {}).value is None


def test_a_sweep_s_answers_are_right_or_missing(tmp_path):
    path, answers = tmp_path / "cache", {f"key{n}": Outcome(GraphDigests(str(n**40), None)) for n in range(60)}
    with closing(SweepCache(path)) as cache:
        for key, answer in answers.items():
            cache.keep_answer(key, answer)
    sound, chance, lost = path.read_bytes(), random.Random(0), 0
    used = [place for place, byte in enumerate(sound) if byte]
    schema = sound.index(b"CREATE TABLE answers")
    places = [*range(16, 100, 2), *range(schema, schema + 60, 3), *chance.sample(used, 100)]
    flipped = [sound[:at] + bytes([sound[at] ^ 1 << chance.randrange(8)]) + sound[at + 1 :] for at in places]
    for damaged in (*flipped, sound[:50], sound[:5000], sound[:-1000], sound[:8192] + bytes(len(sound) - 8192)):
        path.write_bytes(damaged)
        with closing(SweepCache(path)) as cache:
            for key, answer in answers.items():
                found = cache.answer(key)
                assert found in (answer, None)
                if found is None:
                    lost += 1
                    cache.keep_answer(key, answer)
                    assert cache.answer(key) == answer
            cache.keep_row({"point": 0})
            assert list(cache.rows()) == [{"point": 0}]
    assert lost > len(answers)
