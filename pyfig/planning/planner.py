"""The order of set-up. Cheap looks come first, so that an easy job pays for little.

No choice depends on a measured time or on when the run is to stop, so a seed always gives the same plan.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from pyfig.cancel import Cancel
from pyfig.engines.scheme import single_runs
from pyfig.errors import TooLargeError, UnsuitableError
from pyfig.exact.solver import solve
from pyfig.importance.function import NO_IMPORTANCE
from pyfig.language.model import Property, System
from pyfig.network.codes import FRAMES
from pyfig.network.exploration import Limit, declared_size
from pyfig.network.faults import AbsorbedError
from pyfig.network.lifetimes import law_names
from pyfig.network.network import Network
from pyfig.network.problem import Problem
from pyfig.network.task import Stream
from pyfig.planning.audition import LEAST_WORK, Audition, Contest
from pyfig.planning.method import Method
from pyfig.planning.plan import Choice, Plan, Solved
from pyfig.planning.proofs import absorbed_message, is_sure, proven_value
from pyfig.planning.simulation import Simulation
from pyfig.planning.splitting import Splitter
from pyfig.planning.validation import checked, given_options, idle_options
from pyfig.planning.weighting import ENGINE as SAMPLING
from pyfig.planning.weighting import Weigher
from pyfig.planning.workshop import MONOLITHIC_LIMIT, Phases, Workshop

QUICK_LIMIT = Limit(states=30_000, edges=250_000, megabytes=10)
EXACT_LIMIT = Limit(states=3_000_000, edges=40_000_000, megabytes=600)
EASY_WORK = 3e7  # for plain runs to reach ±10%
HARD_WORK = 5e9
COMMON_TARGET = 0.02  # of the steps of a long path
GOOD_GUIDANCE = 0.1  # effective samples for each run


def make_plan(
    system: System,
    prop: Property,
    method: Method,
    seed: int,
    cancel: Cancel,
    on_phase: Callable[[str], None] | None = None,
) -> Plan | Solved:
    method, phases = checked(method), Phases(on_phase)
    with phases("composition"):
        problem = Problem(
            Network(system.modules), prop, Stream(seed).branch("set-up"), cancel, method.resampling
        )
    try:
        plan = (
            _solved(problem, method, phases)
            if method.engine == "exact"
            else _choose(system, problem, method, phases)
        )
    except AbsorbedError as error:
        if prop.kind != "mttf":
            raise UnsuitableError(absorbed_message(prop, str(error))) from None
        plan = _proven(method, math.inf, absorbed_message(prop, str(error)))
    warnings = (*idle_options(method, plan.choice.method.engine), *plan.choice.warnings)
    return replace(plan, choice=replace(plan.choice, warnings=warnings, phases=dict(phases.seconds)))


def _solved(problem: Problem, method: Method, phases: Phases) -> Solved:
    for clock in problem.network.clocks:
        # A shape of 1 makes the first three exponential, which the search finds out.
        if clock.transitions and law_names(clock) - {"erlang", "gamma", "weibull", "exponential"}:
            raise _not_markov(f"clock {clock.name} is {' or '.join(sorted(law_names(clock)))}")
    with phases("exploration"):
        problem = problem.explored(EXACT_LIMIT, tolerate_faults=False)
    if problem.space is None:
        raise TooLargeError(
            f"the model is too large for the exact engine, whose limit is {EXACT_LIMIT}: use a simulation engine"
        )
    if not problem.space.is_markov:
        names = [clock.name for clock in problem.network.clocks if law_names(clock) != {"exponential"}]
        raise _not_markov(f"clock {names[0]} is not")
    with phases("solution"):
        graph, _ = problem.lumping
        value = solve(graph, problem.prop, problem.cancel)
    note = f"{len(problem.space.graph) - 1:,} states, lumped into {len(graph) - 1:,}"
    return Solved(value, Choice(method, notes=(note,)))


def _not_markov(reason: str) -> UnsuitableError:
    return UnsuitableError(
        f"the exact engine needs a Markov model, whose clocks are all exponential, and {reason}: "
        "every other engine can estimate this"
    )


def _proven(method: Method, value: float, reason: str) -> Solved:
    engine = "nosplit" if method.engine == "auto" else method.engine
    return Solved(
        value, Choice(replace(method, engine=engine), notes=(f"proven without simulation: {reason}",))
    )


def _choose(system: System, problem: Problem, method: Method, phases: Phases) -> Simulation | Solved:
    """Look at the small state space, then at plain runs, and only then at all that the options allow."""
    with phases("exploration"):
        problem = problem.explored(QUICK_LIMIT)
    shop = Workshop(system, problem, method, phases)
    asks_for_splitting = bool(given_options(method) & {"importance", "thresholds"})
    if proof := proven_value(problem):
        next(shop.importances())  # a mistake in the user's expression is still an error
        return _proven(method, *proof)
    plain = None
    if method.engine == "nosplit" or (method.engine == "auto" and not asks_for_splitting):
        with phases("pilot runs"):
            plain = Contest(problem.stream.branch("plain"), problem.cancel).enter(_plain(shop), LEAST_WORK)
        if method.engine == "nosplit" or plain.cost <= EASY_WORK or _is_common(shop):
            return plain.sized()

    needs_space = method.importance in ("monolithic", "probability")
    if problem.space is None and (needs_space or declared_size(problem.network) <= MONOLITHIC_LIMIT.states):
        with phases("exploration"):
            shop = Workshop(system, problem.explored(MONOLITHIC_LIMIT), method, phases)
        if proof := proven_value(shop.problem):
            return _proven(method, *proof)
    if is_sure(shop.problem) and method.engine == "auto":
        return _proven(method, 1.0, "every run reaches the goal")
    with phases("pilot runs"):
        if method.engine == SAMPLING and (method.governor is not None or method.strategy != "auto"):
            return _named_measure(shop)
        return _best(shop, plain, may_sample=method.engine == SAMPLING or plain is not None).sized()


def _plain(shop: Workshop) -> Simulation:
    choice, task, scheme = (
        Choice(replace(shop.method, engine="nosplit")),
        shop.task(NO_IMPORTANCE),
        single_runs("nosplit"),
    )
    if shop.problem.prop.kind == "mttf":
        scheme = replace(scheme, frame=FRAMES.index("run lengths"))
    elif shop.problem.is_long_run:
        return shop.on_path(choice, task, scheme)
    return Simulation(choice, task, scheme, shop.problem.prop)


def _is_common(shop: Workshop) -> bool:
    is_on_path = shop.problem.prop.kind in ("steady", "mtbf")
    return is_on_path and float((shop.mixing.walk.visits["target"] != 0).mean()) >= COMMON_TARGET


def _best(shop: Workshop, plain: Audition | None, *, may_sample: bool) -> Audition:
    problem, weigher = shop.problem, Weigher(shop)
    contest = Contest(problem.stream.branch("contest"), problem.cancel)
    if may_sample and weigher.leads_the_chain:
        guided = contest.enter(weigher.on_chain())
        if guided.effective >= max(GOOD_GUIDANCE * guided.sums.count, 30):
            return guided
    entrants = [Splitter(shop).compete(contest)] if shop.method.engine != SAMPLING else []
    contest.run(*entrants, *[weigher.compete(contest)] * may_sample)
    if not may_sample and shop.method.engine == "auto" and contest.best().cost > HARD_WORK:
        contest.run(weigher.compete(contest))  # the options ask for splitting, but it is getting nowhere
    if plain is not None:
        contest.auditions.append(plain)
    return contest.best()


def _named_measure(shop: Workshop) -> Simulation:
    """The user's change of measure, with a second opinion from the method that set-up would have chosen."""
    problem, method, weigher = shop.problem, shop.method, Weigher(shop)
    contest = Contest(problem.stream.branch("named"), problem.cancel)
    if method.governor is not None:
        contest.enter(weigher.governed(method.governor), LEAST_WORK)
    else:
        contest.run(weigher.compete(contest))
    if method.strategy == "guided" and weigher.leads_the_chain:
        return contest.best().sized()
    control = _best(Workshop(shop.system, problem, Method(), shop.phases), None, may_sample=True)
    return replace(contest.best().sized(), control=control.bounds)
