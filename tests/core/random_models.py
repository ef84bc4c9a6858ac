"""Small random models. Module `Level` is a queue that the others feed, which gives them a rare event."""

import random

TOP = 6
OTHER_LAWS = (
    *("uniform(0.2, 1.4)", "erlang(2, 3)", "gamma(0.6, 1.5)", "weibull(1.7, 0.9)", "weibull(0.7, 0.5)"),
    *("rayleigh(0.6)", "lognormal(-0.5, 0.7)", "hyperexponential2(0.3, 0.6, 3)", "normal(0.9, 0.18)"),
    *("dirac(0.5)", "dirac(1)", "exponential(1.5)"),
)


def random_model(seed, laws="markov", *, branches=True, careless=False, zero_rates=False, urgent=True):
    """`laws` is markov, dirac or any. A careless model may meet any error at run time."""
    return Writer(random.Random(seed), laws, branches, careless, zero_rates, urgent).model()


class Writer:
    def __init__(self, rng, laws, branches, careless, zero_rates, urgent):
        self.has_zero_rates, self.has_urgent = zero_rates, urgent
        self.rng, self.laws, self.has_branches, self.is_careless = rng, laws, branches, careless
        self.count = rng.choice([2, 2, 3]) if laws != "markov" else 2

    def model(self):
        return "".join(self.module(index) for index in range(self.count)) + self.level()

    def maybe(self, probability):
        return self.rng.random() < probability

    def slips(self):
        return self.is_careless and self.maybe(0.05)

    def law(self, x):
        if self.slips():
            return self.rng.choice([f"exponential({x} - 1)", f"uniform({x}, 1)", f"erlang({x} / 2, 1)"])
        if self.has_zero_rates and self.maybe(0.25):  # the clock is switched off, always or in some states
            rate = f"0 * {x}" if self.laws == "dirac" else x
            return f"exponential({self.rng.choice(['0', rate])})"
        if self.laws == "dirac":
            return self.rng.choice(["dirac(0.5)", "dirac(1)", "dirac(1.5)", f"dirac({x} / 2)"])
        if self.laws == "any" and self.maybe(0.85):
            return self.rng.choice([*OTHER_LAWS, f"uniform(0, 1 + {x})"])
        return f"exponential({self.rng.choice(['1', '1', '2', '0.5', f'1 + {x}'])})"

    def module(self, i):
        self.x, self.flag, self.array = f"x{i}", f"flag{i}", f"v{i}" if i == 1 and self.maybe(0.6) else None
        self.clocks = {f"c{i}{j}": self.law(self.x) for j in range(self.rng.choice([1, 2]))}
        lines = [f"{self.x}: [0..2] init {self.rng.randrange(3)};"]
        lines += [f"{self.flag}: bool init {self.rng.choice(['true', 'false', 'false'])};"]
        lines += [f"{self.array}[2]: [0..2] init {{0, 1}};"] if self.array else []
        lines += [f"{clock}: clock init {law};" for clock, law in self.clocks.items()]
        for j, clock in enumerate(self.clocks):
            # The first clock of all never stops, so most models go on for ever.
            is_steady = i == j == 0
            for number, guard in enumerate(self.guards(is_steady)):
                label = f"[a{i}!]" if j == number == 0 else self.rng.choice([f"[a{i}!]", f"[b{i}!]", "[]"])
                lines.append(f"{label} {guard} @ {clock} -> {self.branches(clock, is_steady)};")
        others = [other for other in range(self.count) if other != i]
        for action in [*(f"{name}{other}" for name in "ab" for other in others), "_"]:
            if self.maybe(0.4):
                lines += [f"[{action}?] {guard} -> {self.branches()};" for guard in self.guards()]
        is_due = self.flag if self.has_urgent else "false"
        lines.append(f"[u{i}!!] {is_due} -> {self.branches(flag=self.slips())};")
        for other in others:
            if self.maybe(0.5):  # flags pass only to later modules, so urgent actions end
                flag = other < i and self.maybe(0.5)
                lines += [f"[u{other}??] {guard} -> {self.branches(flag=flag)};" for guard in self.guards()]
        return f"module M{i}\n" + "".join(f"  {line}\n" for line in lines) + "endmodule\n"

    def guards(self, covers_all=False):
        x, v = self.x, self.array
        partitions = [["true"], [f"{x} < 1", f"{x} >= 1"], [f"{x} != 1", f"1 == {x}"]]
        partitions += [[f"{x} == 0", f"{x} == 1", f"{x} > 1.5"], [f"{x} % 2 == 0", f"{x} * {x} == 1"]]
        if v:
            partitions += [[f"fsteq({v}, 1) == {index}" for index in (-1, 0, 1, 2)]]
            partitions += [[f"{x} < 2 & {v}[{x}] > 0", f"{x} == 2 | {v}[{x}] == 0"]]
            partitions += [[f"{x} == {a} & {v}[0] {b}" for a in range(3) for b in ("== 0", "> 0")]]
        parts = self.rng.choice(partitions) + [f"{x} == 2"] * self.slips()
        return [part for part in parts if covers_all or self.maybe(0.75)] or parts[:1]

    def branches(self, clock=None, is_steady=False, flag=None):
        probabilities = [["0.3", "0.7"], ["0.05", "0.45", "0.5"], [f"{self.x} / 2", f"1 - {self.x} / 2"]]
        if not (self.has_branches and self.maybe(0.3)):
            return self.effects(clock, is_steady, flag)
        chosen = [f"{self.x} - 1", "0.5"] if self.slips() else self.rng.choice(probabilities)
        return " + ".join(
            f"({probability}) : {self.effects(clock, is_steady, flag)}" for probability in chosen
        )

    def effects(self, fired, is_steady, flag):
        x, v = self.x, self.array
        values = [f"min({x} + 1, 2)", f"max({x} - 1, 0)", f"({x} + 1) % 3", f"2 - {x}", f"{x} / 2 + 0.9", "0"]
        writes = []
        if v:
            values += [f"lsteq({v}, 1) + 1", f"maxfrom({v}, 0)", f"sumkmax({v}, 1)", f"minfrom({v}, {x} % 2)"]
            values += [f"rndeq({v}, 1) + 1"] * self.has_branches
            writes = [f"({v}[{x} % 2]' = {x})", f"({v}[0]' = {v}[1]) & ({v}[1]' = {v}[0])", ""]
            writes = [f"({v}[{x}]' = 1)"] if self.slips() else [self.rng.choice(writes)]
        if self.slips():
            values, writes = (
                [f"{x} + 1", f"2 / {x}", f"pow(9, 400 * {x})", *[f"broken({v}, {x})"] * bool(v)],
                [],
            )
        parts = [f"({x}' = {self.rng.choice(values)})", *filter(None, writes)]
        parts.append(f"({self.flag}' = {str(self.maybe(0.3) if flag is None else flag).lower()})")
        for clock, law in self.clocks.items():
            if self.maybe((1 if is_steady else 0.8) if clock == fired else 0.35):
                parts.append(f"({clock}' = {law if self.maybe(0.8) else self.law(x)})")
        return " & ".join(parts)

    def level(self):
        law = self.rng.choice(["exponential(3)", "exponential(2 + level / 2)"])
        if self.laws != "markov":
            law = self.law("level")
        jump = "min(level + 3, top)" if self.maybe(0.5) else "level"
        return f"""const int top = {TOP};
module Level
  level: [0..top] init 1;
  drain: clock init {law};
  [a0?] level == 0 -> (level' = 1) & (drain' = {law});
  [a0?] level > 0 & level < top -> (level' = level + 1);
  [u1??] level == 2 -> (level' = {jump});
  [b1?] level > 3 -> (level' = level - 3);
  [] level > 0 @ drain -> (level' = level - 1) & (drain' = {law});
endmodule
"""
