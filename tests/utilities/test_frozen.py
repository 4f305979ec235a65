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


@pytest.mark.parametrize("decorator", [record, dataclasses.dataclass(frozen=True)])
def test_a_record_takes_its_arguments_as_a_dataclass_does(decorator):
    checked = []

    @decorator
    class Port:
        name: str
        _: dataclasses.KW_ONLY
        users: list = dataclasses.field(default_factory=list)

        def __post_init__(self):
            checked.append(self.name)

    @decorator
    class Reader(Port):
        lag: int = 3

    assert vars(Reader("a", 4, users=[1])) == {"name": "a", "users": [1], "lag": 4}
    assert Reader("b").lag == 3
    assert Port("c").users is not Port(name="d").users
    assert checked == list("abcd")
    for wrong in ((), ("a", [])):
        with pytest.raises(TypeError):
            Port(*wrong)
