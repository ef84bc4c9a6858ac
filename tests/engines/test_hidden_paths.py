"""Ways to fail that no pilot run shows. Each must be found, or else be warned of."""

import math

import pytest
from answers import assert_estimates, queue_answers, queue_model
from scipy import stats

import pyfig
from pyfig.analysis.facts import SetUp
from pyfig.analysis.question import Question
from pyfig.analysis.regimes import regime_changes
from pyfig.cancel import Cancel
from pyfig.formats import parse_property, parse_system
from pyfig.network.task import Stream
from pyfig.planning import choosing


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


@pytest.mark.parametrize("is_solved", [True, False])
def test_a_rare_long_outage_counts_for_its_length(monkeypatch, is_solved):
    if not is_solved:
        monkeypatch.setattr(choosing, "solve_quickly", lambda *_: None)
    assert (assert_estimates(OUTAGE, 2e-8, "S(state > 0)").exact is not None) == is_solved


def test_a_simulation_that_the_solved_chain_contradicts_says_so_and_widens():
    result = pyfig.loads(OUTAGE).estimate("S(state > 0)", engine="nosplit", samples=100, seed=1)
    assert result.estimate == pytest.approx(1e-8, rel=0.05)
    assert result.interval[1] > 2e-8
    assert result.warnings[0].startswith("the result may be far off")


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


COLD_SPARE = """
module Main
  down: bool init false;  life: clock init weibull(2, 10000);
  [fail!] !down @ life -> (down' = true);
endmodule
module Spare
  stage: [0..2] init 0;  wear: clock;
  [fail?] stage == 0 -> 1 - 1e-7 : (stage' = 1) & (wear' = exponential(1e-8)) + 1e-7 : (stage' = 2);
  [] stage == 1 @ wear -> (stage' = 2);
endmodule
properties P(F<=100 stage == 2) endproperties
"""
COLD_SPARE_FAILS = 1e-4 * (1e-7 + 1e-8 * 100 / 3)  # to first order: the switch, or the spare in service


def test_the_cut_sets_hold_a_spare_that_fails_after_it_is_switched_in():
    result = assert_estimates(COLD_SPARE, COLD_SPARE_FAILS, strategy="guided")
    assert "led by 2 cut sets" in result.notes


def test_a_cheap_change_of_measure_that_misses_a_cut_is_outvoted(monkeypatch):
    monkeypatch.setattr("pyfig.analysis.cuts.MAX_CUTS", 1)
    monkeypatch.setattr("pyfig.analysis.cuts.MAX_MISSING", 1)
    assert_estimates(COLD_SPARE.replace("1e-8", "1e-9"), 1e-4 * (1e-7 + 1e-9 * 100 / 3))


def test_a_mission_with_no_deadline_is_refused_and_not_estimated_from_its_first_repair():
    model = pyfig.loads(units(4, "exponential(1e-5)", "uniform(4, 12)"))
    with pytest.raises(pyfig.PyfigError, match="give it a deadline"):
        model.estimate("P(F all_down >= 3)", seed=1)
    assert model.estimate("P(F all_down >= 2)", seed=1).estimate == 1


def test_measures_that_bias_every_repair_of_a_long_mission_are_avoided_or_warned_of():
    model, prop = pyfig.loads(units(2, "exponential(1e-5)", "dirac(1)")), "P(F<=5e6 all_down == 2)"
    fitted = model.estimate(prop, strategy="cross-entropy", samples=3000, seed=1)
    assert fitted.interval[0] < 2e-10 * 5e6 < fitted.interval[1] < 3 * fitted.interval[0]
    accelerated = model.estimate(prop, factor=1000, samples=300, seed=1)
    assert any("hides all but the first" in warning for warning in accelerated.warnings)


def test_a_range_that_bars_the_goal_is_named():
    text = """
    module Disks
      down: [0..2] init 0;  life: clock;  repair: clock;
      [] @ life -> (down' = down + 1) & (life' = exponential(1e-5)) & (repair' = uniform(4, 12));
      [] down > 0 @ repair -> (down' = 0);
    endmodule
    """
    with pytest.raises(pyfig.PyfigError, match="down would become 3"):
        pyfig.loads(text).estimate("P(F<=100 down >= 3)", seed=1)


SLOW_MODE = """
module Queue  q: [0..8];
  [] q < 8 @ rate(1) -> (q' = q + 1);
  [] q > 0 @ rate(Mode.is_slow ? 0.5 : 4) -> (q' = q - 1);  endmodule
module Mode  is_slow: bool;  spell: clock;
  [] !is_slow @ rate(3e-6) -> (is_slow' = true) & (spell' = {});
  [] is_slow @ spell -> (is_slow' = false);  endmodule
"""


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(choosing, "_parts", lambda _: None)


@pytest.mark.parametrize("prop", ["S(q == 8)", "C[100](max(0, q - 7))"])
def test_a_rare_slow_mode_that_causes_most_overflows(prop, unsolved):
    answer = pyfig.loads(SLOW_MODE.format("exponential(0.02)")).estimate(prop, engine="exact").estimate
    result = assert_estimates(SLOW_MODE.format("weibull(1.000001, 50)"), answer, prop, precision=0.025)
    assert (result.engine, result.exact) == ("weight-windows", None)


@pytest.mark.parametrize("rate", ["3e-6", "3e-5"])
@pytest.mark.parametrize("seed", range(4))
def test_a_slow_mode_is_noticed_whatever_warm_up_its_probes_ask_for(rate, seed):
    system = parse_system(SLOW_MODE.format("weibull(1.000001, 50)").replace("3e-6", rate))
    assert regime_changes(
        SetUp(system, Stream(seed), Cancel()).facts(Question(parse_property("S(q == 8)", system)))
    )


def test_a_named_engine_does_not_lose_the_slow_mode_in_silence(unsolved):
    model = pyfig.loads(SLOW_MODE.format("weibull(1.000001, 50)"))
    result = model.estimate("S(q == 8)", engine="restart", importance="q", samples=300, seed=1, jobs=1)
    answer = pyfig.loads(SLOW_MODE.format("exponential(0.02)")).estimate("S(q == 8)", engine="exact").estimate
    assert result.interval[0] <= answer <= result.interval[1]
    assert result.warnings[0].startswith("the result may be far off")


def test_a_clock_that_is_fixed_at_first_is_still_fired_early(unsolved):
    text = """module Pipe  wall: [0..2];  ageing: clock init exponential(1e-4);  pit: clock init dirac(1000);
      [] wall == 0 @ ageing -> (wall' = 1) & (pit' = weibull(3, 1000));
      [] wall == 1 @ pit -> (wall' = 2);  endmodule"""
    assert_estimates(text, 1e-4 * 10**4 / 4e9, "P(F<=10 wall == 2)", engine="weight-windows")
