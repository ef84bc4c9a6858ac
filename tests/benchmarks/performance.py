"""The tables of docs/performance.md. Run it on an idle machine.

python tests/benchmarks/performance.py [--fig PATH [--steady-fig PATH]] [--only SECTION,...]
"""

import argparse
import itertools
import math
import random
import statistics
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import runs
from runs import print_table, pyfig, to_ten_percent
from threads import throughputs

FIXED_EFFORT = ("--engine", "fixed-effort", "--effort", 500)
ROUNDS = 3  # of the figures that are compared as ratios, since a shared machine's speed drifts
STEADY = "S(q2 == c)"
PUBLISHED = [
    *(("tandem.iosa", f"c={size}") for size in (8, 12, 16, 20)),
    *(("breakdown.iosa", f"K={size}") for size in (40, 80, 120, 160)),
    *(("oil_pipeline.iosa", f"n={size}") for size in (20, 40, 60)),
]
LARGEST = [("tandem.iosa", "c", 20), ("breakdown.iosa", "K", 160), ("oil_pipeline.iosa", "n", 60)]
HEAVY_QUEUE = """
module Source  gap: clock;  [arrive!] @ gap -> (gap' = exponential(1));  endmodule
module Queue
  q: [0..30] init 1;  serve: clock;
  [arrive?] q > 0 & q < 30 -> (q' = q + 1);
  [] q > 0 @ serve -> (q' = q - 1) & (serve' = lognormal(-1.5, 0.8));
endmodule
properties P(q > 0 U q == 30) endproperties
"""
FAULT_TREE = """
module Event[g in 0..9][i in 0..2]
  down: bool init false;  news: bool init false;  life: clock;  repair: clock;
  [] !down @ life -> (down' = true) & (news' = true) & (repair' = uniform(0.5, 1.5));
  [] down @ repair -> (down' = false) & (news' = true) & (life' = weibull(2, 100));
  [fail[g][i]!!] news & down -> (news' = false);
  [mend[g][i]!!] news & !down -> (news' = false);
endmodule
module Gate[g in 0..9]
  count: [0..3] init 0;
  for i in 0..2 { [fail[g][i]??] -> (count' = count + 1);  [mend[g][i]??] -> (count' = count - 1); }
endmodule
properties S(exists(g in 0..9: count[g] == 3)) endproperties
"""
CREW = """
const int n = 60;
module Unit[i in 0..n-1]
  down: bool;  life: clock;
  [fail[i]!] !down @ life -> (down' = true);
  [mend[i]?] down -> (down' = false) & (life' = weibull(1.5, 100 * n * (1 + i / n)));
endmodule
module Crew
  line[n]: [0..n];  head: [0..n-1];  waiting: [0..n];  fix: clock;
  for i in 0..n-1 {
    [fail[i]?] waiting == 0 -> (line[head]' = i) & (waiting' = 1) & (fix' = lognormal(1.5, 0.6));
    [fail[i]?] waiting > 0 -> (line[(head + waiting) % n]' = i) & (waiting' = waiting + 1);
    [mend[i]!] line[head] == i & waiting > 0 @ fix -> (line[head]' = 0) & (waiting' = waiting - 1)
      & (head' = waiting == 1 ? 0 : (head + 1) % n) & (fix' = lognormal(1.5, 0.6));
  }
endmodule
properties S(waiting >= 7) endproperties
"""
UNITS = """
module Unit[i in 0..99]
  down: bool;  life: clock;  fix: clock;
  [] !down @ life -> (down' = true) & (fix' = lognormal(0, 0.5));
  [] down @ fix -> (down' = false) & (life' = exponential(0.00001));
endmodule
"""


def on_one_core(options, *arguments):
    return pyfig(*arguments, "--jobs", 1, "--time", options.seconds)


def step_times(options, cases):
    """Nanoseconds a step for each (text, constants, property, method), once its code has been generated.

    The cases take turns, since they are compared and the machine's speed drifts.
    """
    from pyfig.cancel import Cancel
    from pyfig.formats import parse_property, parse_system
    from pyfig.methods.method import Method
    from pyfig.planning.planner import make_plan

    def batches(text, constants, prop, method):
        system = parse_system(text, constants=constants)
        prop = parse_property(prop, system) if prop else system.properties[0]
        plan = make_plan(system, prop, Method(**method), 1, Cancel(), must_sample=True)
        return (plan.batch(1, index, plan.batch_size(index), Cancel()) for index in itertools.count(20))

    def measure(source, seconds):
        began, steps = time.perf_counter(), 0
        while time.perf_counter() - began < seconds:
            steps += next(source).steps
        return 1e9 * (time.perf_counter() - began) / steps

    sources = [batches(*case) for case in cases]
    for source, (_, constants, _, _) in zip(sources, cases, strict=True):
        measure(source, options.seconds * (4 if constants.get("n", 0) > 100 else 1))
    rounds = [[measure(source, options.seconds / 20) for source in sources] for _ in range(20)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def best_of_fig(options, binary, model, prop, importance):
    engines = ["restart"] if prop else ["restart", "sfe"]
    found = [
        runs.fig(binary, options.folder, model, prop, [*importance, "-e", engine], options.fig_seconds)
        for engine in (engines if binary else [])
    ]
    return min(filter(None, found), key=to_ten_percent, default=None)


def rivals(options):
    program = runs.build_hand_written(options.folder)
    cases = [
        ("tandem.iosa", "c=20", "tandem", ["--amono"]),
        ("breakdown.iosa", "K=160", "breakdown", ["--acomp", "+"]),
        ("oil_pipeline.iosa", "n=60", "pipeline", ["--acomp", "+"]),
    ]

    def row(name, size, short_name, importance):
        model = [name, "--const", size]
        seconds = options.seconds * (4 if short_name == "pipeline" else 1)  # most of it on generated code
        rounds = [
            (
                pyfig(*model, "--jobs", 1, "--time", seconds),
                pyfig(*model, *FIXED_EFFORT, "--jobs", 1, "--time", seconds),
                runs.hand_written(program, short_name, size.partition("=")[2], options.seconds),
            )
            for _ in range(ROUNDS)
        ]
        auto, effort, hand = (
            sorted(each, key=to_ten_percent)[ROUNDS // 2] for each in zip(*rounds, strict=True)
        )
        fig = best_of_fig(options, options.fig, model, None, importance)
        times = [to_ten_percent(each) if each else math.inf for each in (auto, effort, hand, fig)]
        return (
            f"{name} {size}",
            *times,
            f"{auto['estimate']:.3g}",
            f"{fig['estimate']:.3g}" if fig else "none",
        )

    header = ["model", "no options", "Fixed Effort 500", "hand-written", "FIG", "estimate", "FIG's estimate"]
    print_table("Seconds to ±10% on one core", header, (row(*case) for case in cases))


def steady(options):
    model = ["tandem.iosa", "--const", "c=16"]
    engines = ["auto", "restart", "fixed-effort", "fixed-success"]
    ours = [
        to_ten_percent(on_one_core(options, *model, "--property", STEADY, "-e", each)) for each in engines
    ]
    fig = best_of_fig(options, options.steady_fig or options.fig, model, "S(q2 == 16)", ["--amono"])
    row = [*ours, to_ten_percent(fig) if fig else math.inf]
    print_table(f"Seconds to ±10% for {STEADY} at c=16", [*engines, "FIG"], [row])


def commands(options):
    def row(name, size):
        result = pyfig(name, "--const", size)
        figures = (result[key] for key in ("wall", "setup_seconds", "megabytes"))
        return f"{name} {size}", f"{result['estimate']:.3g}", result["engine"], *figures

    header = ["model", "estimate", "engine chosen", "seconds", "of which set-up", "MB"]
    print_table("The whole command", header, (row(*case) for case in [*PUBLISHED, ("tandem.iosa", "c=60")]))
    first = [*runs.PYFIG, "tandem.iosa", *map(str, FIXED_EFFORT), "--conf", "0.95"]
    row = [runs.least_seconds(each) for each in (first, [sys.executable, "-c", "import numpy"])]
    header = ["the README's first command", "import numpy", "ratio"]
    print_table("Seconds to start", header, [[*row, row[0] / row[1]]])


def hard(options):
    from kinds import kinds

    def row(description, text, prop, answer):
        path = options.folder / "kind.iosa"
        path.write_text(text)
        # With a number of samples, a model that can be solved is simulated all the same.
        result = pyfig(path, "--property", prop, "--rel-error", 0.05, "--samples", 1e12, "--time", 60)
        found = f"{result['estimate']:.3g} ±{result['rel_error']:.0%}"
        return description, f"{answer:.3g}", found, result["engine"], result["wall"], result["setup_seconds"]

    header = ["kind of model", "answer", "estimate", "engine chosen", "seconds", "of which set-up"]
    print_table("Hard kinds of model, to ±5% with no options", header, (row(*each) for each in kinds()))


def steps(options):
    def bundled(name):
        return files("pyfig.models").joinpath(name).read_text()

    plain, lasting = {"engine": "nosplit"}, "P(F<=1e6 consec(down, 6))"
    cases = {
        "tandem c=20, on its chain": (bundled("tandem.iosa"), {"c": 20}, STEADY, plain),
        "breakdown K=160, on the network": (bundled("breakdown.iosa"), {"K": 160}, None, plain),
        "fault tree of 30 events": (FAULT_TREE, {}, None, plain),
        **{
            f"pipeline n={n}": (bundled("oil_pipeline.iosa"), {"n": n, "rate": 0.06 / n}, lasting, plain)
            for n in (60, 600)
        },
    }
    rows = [(name, 1e3 / ns, ns) for name, ns in zip(cases, step_times(options, cases.values()), strict=True)]
    print_table("Plain steps on one core", ["model", "million a second", "ns"], rows)


def splits(options):
    def row(size):
        long_mission = "P(F<=1e7 waiting >= 20)"  # in which the start of a run costs nothing
        methods = (
            (long_mission, {"engine": "nosplit"}),
            (None, {"engine": "restart", "importance": "waiting"}),
        )
        plain, split = step_times(options, [(CREW, {"n": size}, *each) for each in methods])
        return size, plain, split, split / plain

    header = ["units", "plain, ns", "RESTART, ns", "ratio"]
    print_table("A step with Weibull units that share a crew", header, map(row, (60, 600)))


def large(options):
    cuts = random.Random(1).sample(list(itertools.combinations(range(100), 3)), 10_000)
    goal = " | ".join(" & ".join(f"down[{unit}]" for unit in cut) for cut in cuts)
    units = options.folder / "units.iosa"
    units.write_text(f"{UNITS} properties P(F<=1000 {goal}) endproperties")
    cases = {
        "6,000 pumps": ["oil_pipeline.iosa", "--const", "n=6000", "--const", "rate=0.00001"],
        "10,000 disjuncts": [units],
    }
    results = {name: pyfig(*arguments, "--time", 0.5) for name, arguments in cases.items()}
    rows = [(name, each["setup_seconds"], round(each["megabytes"])) for name, each in results.items()]
    print_table("Set-up of large models", ["model", "seconds", "MB"], rows)


def threads(options):
    def row(name, constant, size, is_lopsided=False):
        (one, two, apart), (taken_of_one, taken_of_two, _) = throughputs(
            name, {constant: size}, options.seconds, is_lopsided
        )
        shares = f"{taken_of_one:.0%} and {taken_of_two / 2:.0%}"
        unstolen = two / (1 - taken_of_two / 2) / (one / (1 - taken_of_one))
        return (
            f"{name} {constant}={size}" + ", with one long batch" * is_lopsided,
            one,
            f"{two / one:.2f}",
            f"{apart / one:.2f}",
            shares,
            f"{unstolen:.2f}",
        )

    header = [
        "model",
        "one thread",
        "two threads gain",
        "two processes gain",
        "time stolen",
        "gain without that",
    ]
    cases = [*LARGEST, (*LARGEST[0], True)]
    print_table("Replications of Fixed Effort a second", header, (row(*case) for case in cases))


def memory(options):
    def row(name, constant, size):
        model = [name, "--const", f"{constant}={size}", *FIXED_EFFORT]
        peaks = (pyfig(*model, "--time", times * options.seconds)["megabytes"] for times in (1, 5))
        return f"{name} {constant}={size}", *map(round, peaks)

    header = ["model", f"{options.seconds:g} s", f"{5 * options.seconds:g} s"]
    print_table("Peak MB of Fixed Effort on all cores", header, (row(*case) for case in LARGEST))


def rarity(options):
    def row(size):
        results = [
            on_one_core(options, "tandem.iosa", "--const", f"c={size}", "-e", each) for each in engines
        ]
        return size, f"{results[0]['estimate']:.2g}", *map(to_ten_percent, results)

    engines = ["auto", "restart", "fixed-effort"]
    print_table(
        "Seconds to ±10% as the tandem grows", ["c", "estimate", *engines], map(row, (10, 20, 40, 60))
    )


def sampling(options):
    cases = [
        ("mars.iosa", "--const", "scale=10"),
        ("mars.iosa", "--const", "scale=0.01"),
        ("storage.iosa",),
        ("network.iosa", "--const", "p=0.001"),
        ("mm1.iosa", "--property", "S(q >= 100)"),
    ]

    def row(arguments):
        def seconds(engine):
            return to_ten_percent(on_one_core(options, *arguments, "-e", engine))

        splitting = min(map(seconds, ("restart", "fixed-effort")))
        return " ".join(arguments[::2]), seconds("importance-sampling"), splitting, seconds("nosplit")

    header = ["model", "importance sampling", "best of restart and fixed-effort", "nosplit"]
    print_table("Seconds to ±10% on highly reliable systems", header, map(row, cases))


def ages(options):
    queue = options.folder / "heavy_queue.iosa"
    queue.write_text(HEAVY_QUEUE)

    def row(name, model, blind):
        results = (
            on_one_core(options, model, "-e", "restart", "--importance", each)
            for each in (blind, "clock-aware")
        )
        return name, *map(to_ten_percent, results)

    cases = [
        ("pipeline n=20", "oil_pipeline.iosa", "compositional"),
        ("M/lognormal/1/30", queue, "probability"),
    ]
    header = ["model", "without ages", "clock-aware"]
    print_table("Seconds to ±10% by RESTART", header, (row(*case) for case in cases))


# The last four grow this process, and a child's peak memory starts from its parent's.
SECTIONS = {
    each.__name__: each
    for each in (
        rivals,
        steady,
        commands,
        large,
        memory,
        rarity,
        sampling,
        ages,
        hard,
        steps,
        splits,
        threads,
    )
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--fig", type=Path, help="a FIG binary to measure beside pyfig")
    parser.add_argument("--steady-fig", type=Path, help="another one, for the steady-state property")
    parser.add_argument("--seconds", type=float, default=2, help="of simulation for each figure")
    parser.add_argument("--fig-seconds", type=int, default=20, help="the same for FIG")
    parser.add_argument("--only", default=",".join(SECTIONS), help=", ".join(SECTIONS))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        options.folder = Path(folder)
        for name in options.only.split(","):
            SECTIONS[name](options)


if __name__ == "__main__":
    main()
