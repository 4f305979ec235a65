import dataclasses

import pytest

from archsim.frozen import record


@pytest.mark.parametrize("decorator", [record, dataclasses.dataclass(frozen=True)])
def test_a_record_behaves_as_a_frozen_dataclass(decorator):
    @decorator
    class Fifo:
        depth: int
        note: str = dataclasses.field(default="", compare=False, repr=False)

    class Other(Fifo):
        pass

    assert len({Fifo(4, "a"), Fifo(4, "b"), Fifo(5), Other(4)}) == 3
    assert Fifo(4) == dataclasses.replace(Fifo(5), depth=4) != Other(4)
    assert repr(Fifo(4, "a")).endswith(".Fifo(depth=4)")
    with pytest.raises(dataclasses.FrozenInstanceError):
        Fifo(4).depth = 5
