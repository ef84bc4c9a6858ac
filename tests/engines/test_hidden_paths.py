"""Ways to fail that no pilot run shows. Each must be found, or else be warned of."""

import math

import pytest
from answers import assert_estimates, queue_answers, queue_model
from scipy import stats

import pyfig


def units(count, life, repair, name="down"):
    return f"""
    module Unit_{name}[i in 1..{count}]
      {name}: bool init false;  life_{name}: clock;  repair_{name}: clock;
      [] !{name} @ life_{name} -> ({name}' = true) & (repair_{name}' = {repair});
      [] {name} @ repair_{name} -> ({name}' = false) & (life_{name}' = {life});
    endmodule
    formula all_{name} = sum(i in 1..{count}: {name}[i] ? 1 : 0);
    """


def one_off(rate):
    return f"""
    module Once
      gone: bool init false;  end: clock init exponential({rate});
      [] !gone @ end -> (gone' = true);
    endmodule
    """


def test_a_common_cause_beside_independent_failures():
    text = units(4, "exponential(1e-5)", "dirac(1)") + one_off(1.2e-14)
    assert_estimates(text, 2.4e-11, "P(F<=1000 all_down >= 3 | gone)")
    assert_estimates(text, 1 / 2.4e-14, "MTTF(all_down >= 3 | gone)")


def test_a_latent_failure_that_comes_while_nothing_is_under_repair():
    text = units(2, "exponential(1e-5)", "dirac(1)") + one_off(1e-8)
    assert_estimates(text, 1e-8 * 2e-10 * 1000**2 / 2, "P(F<=1000 all_down == 2 & gone)")


@pytest.mark.parametrize("engine", ["auto", "restart", "fixed-effort"])
def test_a_catastrophe_beside_a_gradual_overflow(engine):
    law = stats.uniform(0.1, 0.2)
    overflow = queue_answers(law, 8)[0]
    busy_period = law.mean() / (1 - law.mean())
    text = one_off(overflow / busy_period) + queue_model("uniform(0.1, 0.3)", 8)
    assert_estimates(text, 2 * overflow, "P(q > 0 U q == 8 | gone)", engine=engine)


def test_a_mission_with_many_repairs():
    text = units(2, "exponential(1e-2)", "dirac(0.01)")
    assert_estimates(
        text, -math.expm1(-2e-6 * 1000), "P(F<=1000 all_down == 2)", engine="importance-sampling"
    )


OUTAGE = """
module Plant
  state: [0..2] init 0;  tick: clock init exponential(1e-8);
  [] state == 0 @ tick -> 1e-6 : (state' = 2) & (tick' = exponential(1e-6))
                        + 1 - 1e-6 : (state' = 1) & (tick' = exponential(1));
  [] state > 0 @ tick -> (state' = 0) & (tick' = exponential(1e-8));
endmodule
"""


def test_a_rare_long_outage_counts_for_its_length():
    assert_estimates(OUTAGE, 2e-8, "S(state > 0)")


def test_a_simulation_that_the_solved_chain_contradicts_says_so_and_widens():
    result = pyfig.loads(OUTAGE).estimate("S(state > 0)", engine="nosplit", samples=100, seed=1)
    assert result.estimate == pytest.approx(1e-8, rel=0.05)
    assert result.interval[1] > 2e-8
    assert result.warnings[0].startswith("DO NOT TRUST")


def test_lifetimes_that_hardly_vary_get_the_time_to_fall_out_of_step():
    down = 1 / 101
    assert_estimates(units(2, "uniform(90, 110)", "dirac(1)"), down**2, "S(all_down == 2)", engine="nosplit")


def test_ties_at_one_instant():
    text = """
    module M
      x: [0..3];  a: clock init dirac(9);  b: clock init dirac(1);  c: clock init dirac(1);
      [] x == 0 @ c -> (x' = 1) & (a' = dirac(0));
      [] x == 1 @ a -> (x' = 2);
      [] x == 2 @ b -> (x' = 3);
    endmodule
    module Ticks
      n: [0..3];  tick: clock;
      [] n < 3 @ tick -> (n' = n + 1) & (tick' = dirac(0.1));
    endmodule
    """
    model = pyfig.loads(text)
    assert model.estimate("P(F x == 3)", engine="nosplit", samples=10).estimate == 0  # b's turn had passed
    assert model.estimate("P(F<=0.3 n == 3)", engine="nosplit", samples=10).estimate == 1
