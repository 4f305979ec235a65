from archsim.recent import Recent, forget_recent


def made_by(cache, keys):
    """Those of `keys` whose values had to be made."""
    made = []
    for key in keys:
        assert cache.get(key, lambda key=key: made.append(key) or key) == key
    return made


def test_the_value_that_was_used_longest_ago_goes_first():
    cache = Recent(2)
    assert made_by(cache, "abacab") == list("abcb")
    forget_recent()
    assert made_by(cache, "b") == ["b"]


def test_large_values_push_others_out_and_the_newest_stays():
    assert made_by(Recent(9, room=10, size_of=int), [4, 5, 4, 3, 4, 5, 99, 99, 5]) == [4, 5, 3, 5, 99, 5]


def test_the_values_are_listed_from_the_one_that_was_used_last():
    cache = Recent(3)
    made_by(cache, "abcbd")
    assert cache.newest_first() == list("dbc")
