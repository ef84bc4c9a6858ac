import json
from dataclasses import replace

import pytest
from running.fake_plans import SOLUTION, ExponentialPlan, estimate_with

from pyfig.statistics.summary import Way

WAYS = (Way("mast", 0.65, (0.63, 0.67)), Way("sum(i in 0..11: b[i]) >= 6", 0.35, (0.33, 0.37)))


@pytest.fixture(scope="module")
def result():
    return estimate_with(ExponentialPlan(pause=0, solution=SOLUTION, ways=WAYS))


def test_the_json_and_the_report_say_what_a_result_rests_on(result):
    entry = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert entry["exact"] == 1
    assert entry["ways"][0] == {"description": "mast", "share": 0.65, "interval": [0.63, 0.67]}
    assert str(result).splitlines()[3] == "  exact         1.000000"
    assert str(result).splitlines()[5:7] == [
        "  ways to fail  65% [63%, 67%]  mast",
        "                35% [33%, 37%]  sum(i in 0..11: b[i]) >= 6",
    ]


def test_a_long_property_is_cut_short_in_the_report_but_not_in_the_json(result):
    text = f"P(F<=1 {' | '.join(f'down{unit}' for unit in range(500))})"
    long = replace(result, property=text, name=None)
    title = str(long).splitlines()[0]
    assert len(title) == 200
    assert title.startswith("P(F<=1 down0 | ") and title.endswith(" | down499)")
    assert long.to_dict()["property"] == text


def test_one_way_is_not_listed(result):
    assert "mast" not in str(replace(result, ways=WAYS[:1]))


def test_many_ways_are_summed_up_and_long_ones_cut(result):
    many = replace(result, ways=(Way("x<b\x1b[2J\n" * 100, 0.01, (0.01, 0.01)),) * 100)
    assert "92%  (92 other ways)" in str(many)
    assert all(line.isprintable() and len(line) <= 110 for line in str(many).splitlines())
    assert "x&lt;b" in many._repr_html_()
    assert [way["description"] for way in many.to_dict()["ways"]] == [way.description for way in many.ways]


def test_a_solution_is_its_own_exact_value():
    solved = estimate_with(SOLUTION, engine="exact")
    assert (solved.exact, solved.ways) == (1, SOLUTION.ways)
