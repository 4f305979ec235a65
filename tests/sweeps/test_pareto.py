import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from archsim.sweeps import pareto, table
from archsim.sweeps.study import Objective

QUALITY, AREA = Objective("quality.psnr_out", 1), Objective("cost.lut", -1)


def rows_of(points):
    rows = [
        {"point": n, "verdict": verdict, "varied": varied, "quality": {"psnr_out": psnr}, "cost": {"lut": lut}}
        for n, (psnr, lut, verdict, varied) in enumerate(points)
    ]
    return lambda: iter(rows)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.sampled_from(["pass", "fail"]), st.just({}))))
def test_the_front_is_what_passes_and_is_not_beaten(points):
    passing = {n: (psnr, lut) for n, (psnr, lut, verdict, _) in enumerate(points) if verdict == "pass"}
    unbeaten = [
        n for n, a in passing.items() if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in passing.values())
    ]
    assert pareto.front(rows_of(points), [QUALITY, AREA]) == unbeaten
    least = min(passing, key=lambda n: (passing[n][1], -passing[n][0]), default=None)
    assert pareto.cheapest(rows_of(points), AREA, [QUALITY]) == least


def test_inputs_have_fronts_of_their_own_and_the_cheapest_passes_on_all():
    rows = rows_of(
        [
            (40, 100, "pass", {"window": 3, "noise": 5}),
            (25, 100, "fail", {"window": 3, "noise": 20}),
            (41, 200, "pass", {"window": 5, "noise": 5}),
            (30, 200, "pass", {"window": 5, "noise": 20}),
        ]
    )
    assert pareto.front(rows, [QUALITY, AREA], ["noise"]) == [0, 2, 3]
    assert pareto.cheapest(rows, AREA, [QUALITY], ["noise"]) == 2


def test_an_exact_output_is_the_best_and_an_unknown_one_is_left_out():
    rows = list(rows_of([(50, 1, "pass", {}), (None, 1, "pass", {}), (None, 0, "pass", {})])())
    rows[1]["quality"]["ssim_out"] = 1.0
    assert pareto.front(lambda: rows, [QUALITY, AREA]) == [1]


def test_text_in_the_csv_cannot_be_a_formula():
    cells = ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1", "3x3", -2, 1.5, None]
    (read,) = csv.reader(io.StringIO(table.line(cells).decode()))
    assert read == ["'=1+1", "'+1", "'-x", "'@SUM(A1)", "' =1", "' =1", "a;'=1", "a =1", "3x3", "-2", "1.5", ""]
