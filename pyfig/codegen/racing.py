"""Code for the race of the clocks, after `race` in ext/pyfig/_ext/step.pyx and with its random numbers.

Nothing is written until the race is known to be a plain one. Any other fails a requirement.
"""

from pyfig.codegen.tables import Tables
from pyfig.codegen.writer import FALSE, INFINITY, TRUE, Writer
from pyfig.network.codes import NONE, REWARDS

MAX_POOLS = 64  # more are summed as quickly by the core's loop
ONLY = 4  # the field of a pool that names its one member
UNIT = 2.0**-52


class Race:
    def __init__(self, tables: Tables, writer: Writer) -> None:
        self._tables, self._w = tables, writer
        self._bits: list[str] = []

    def run(self, winner: str) -> None:
        """Let time pass, and set the variable to the clock that expires."""
        w, tables, fields = self._w, self._tables, self._tables.fields
        self._require_plain()
        self._bits = [w.load("i64", fields["bits"] + 8 * at, "%machine") for at in range(4)]
        sums, pool, delay = self._sums(), "0", INFINITY
        if sums:
            w.require(w.let(f"fcmp ogt double {sums[-1]}, 0.0"))
            pool = self._pick_pool(sums)
            delay = w.let(f"fdiv double {self._exponential()}, {sums[-1]}")
        now, is_timer = w.load("double", fields["now"]), FALSE
        if tables.program.timer_count:
            is_timer = self._race_timer(winner, now, delay)
        if sums:
            with w.when(w.negated(is_timer)):
                self._spend(now, delay, w.let(f"fadd double {now}, {delay}"))
                w.assign(winner, "i64", self._pick_member(pool))
        else:
            w.require(is_timer)

    def _require_plain(self) -> None:
        """No timer is thinned, and the stay earns nothing."""
        w, fields, layout = self._w, self._tables.fields, self._tables.layout
        w.require(FALSE if len(self._tables.pools) > MAX_POOLS else TRUE)
        if layout.bounds is not None:
            w.require(w.let(f"icmp eq i64 {w.load('i32', fields['thinned'])}, 0"))
        if REWARDS[layout.reward] == "time in target":
            w.require(w.let(f"fcmp oeq double {w.load('double', fields['target'])}, 0.0"))

    def _sums(self) -> list[str]:
        """The running total of the pools' rates, added in pairs."""
        w, tables = self._w, self._tables

        def rate(pool: int) -> str:
            load = w.load("double", tables.layout.loads + 8 * pool)
            return w.let(f"fmul double {w.real(tables.numbers[pool])}, {load}")

        sums: list[str] = []
        for first in range(0, min(len(tables.pools), MAX_POOLS), 2):
            pair = [rate(pool) for pool in range(first, min(first + 2, len(tables.pools)))]
            pair[1:] = [w.let(f"fadd double {pair[0]}, {second}") for second in pair[1:]]
            sums += [w.let(f"fadd double {sums[-1]}, {each}") if sums else each for each in pair]
        return sums

    def _race_timer(self, winner: str, now: str, delay: str) -> str:
        """Whether the first timer comes before this delay. The top of an empty heap still names a timer."""
        w, layout, fields = self._w, self._tables.layout, self._tables.fields
        timer = w.offset(layout.timers, w.load("i32", layout.heap), fields["timer_size"])
        expiry = w.load("double", w.offset(fields["expiry"], timer, 1))
        left = w.let(f"fsub double {expiry}, {now}")
        is_running = w.let(f"icmp ne i64 {w.load('i32', fields['heap_size'])}, 0")
        is_first = w.all_of([is_running, w.let(f"fcmp ole double {left}, {delay}")])
        with w.when(is_first):
            w.require(w.let(f"fcmp ogt double {left}, 0.0"))
            self._spend(now, left, expiry)
            clock = w.load("i32", w.offset(fields["clock"], timer, 1))
            w.store("i32", fields["furthest"], clock, marks=False)
            w.assign(winner, "i64", clock)
        return is_first

    def _spend(self, now: str, delay: str, later: str) -> None:
        w, fields = self._w, self._tables.fields
        time = w.let(f"fadd double {w.load('double', fields['epoch'])}, {now}")
        end = w.let(f"fadd double {time}, {delay}")
        w.require(w.let(f"fcmp olt double {end}, {w.load('double', fields['deadline'], '%machine')}"))
        for at, word in enumerate(self._bits if self._tables.pools else ()):
            w.store("i64", fields["bits"] + 8 * at, word, "%machine", marks=False)
        elapsed = w.let(f"fadd double {w.load('double', fields['elapsed'], '%machine')}, {delay}")
        w.store("double", fields["elapsed"], elapsed, "%machine", marks=False)
        w.store("double", fields["now"], later, marks=False)
        w.store("i32", fields["instant_steps"], "0", marks=False)

    def _pick_pool(self, sums: list[str]) -> str:
        if len(sums) == 1:
            return "0"
        w = self._w
        point = w.let(f"fmul double {sums[-1]}, {self._unit(self._next_word())}")
        counts = [w.let(f"zext i1 {w.let(f'fcmp ole double {each}, {point}')} to i64") for each in sums[:-1]]
        while len(counts) > 1:
            counts = [*counts[2:], w.let(f"add i64 {counts[0]}, {counts[1]}")]
        return counts[0]

    def _pick_member(self, pool: str) -> str:
        w, alone = self._w, [row[ONLY] for row in self._tables.pools]
        if alone == list(range(len(alone))):
            return pool
        if NONE not in alone:
            return w.load("i32", w.offset(4 * ONLY, pool, self._tables.program.pools.strides[0]), "@pools")
        clock = w.let(f"call i32 @pick_member(ptr %machine, i32 {w.let(f'trunc i64 {pool} to i32')})")
        return w.let(f"sext i32 {clock} to i64")

    def _exponential(self) -> str:
        """Only the core of the ziggurat, as in ext/pyfig/_ext/random.pxd."""
        w, word = self._w, self._next_word()
        layer = w.offset(self._tables.fields["edges"], w.let(f"and i64 {word}, 255"), 8)
        drawn = w.let(f"fmul double {self._unit(word)}, {w.load('double', layer, '%machine')}")
        w.require(w.let(f"fcmp olt double {drawn}, {w.load('double', w.offset(8, layer, 1), '%machine')}"))
        return drawn

    def _unit(self, word: str) -> str:
        w = self._w
        whole = w.let(f"sitofp i64 {w.let(f'lshr i64 {word}, 12')} to double")
        return w.let(f"fmul double {w.let(f'fadd double {whole}, 0.5')}, {w.real(UNIT)}")

    def _next_word(self) -> str:
        w, (a, b, c, d) = self._w, self._bits

        def rotated(word: str, places: int) -> str:
            return w.let(f"call i64 @llvm.fshl.i64(i64 {word}, i64 {word}, i64 {places})")

        def xor(first: str, second: str) -> str:
            return w.let(f"xor i64 {first}, {second}")

        word = w.let(f"add i64 {rotated(w.let(f'add i64 {a}, {d}'), 23)}, {a}")
        c, d = xor(c, a), xor(d, b)
        self._bits = [xor(a, d), xor(b, c), xor(c, w.let(f"shl i64 {b}, 17")), rotated(d, 45)]
        return word
