"""Owns the memory of one machine. Each thread makes its own."""

from array import array

from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy

from pyfig._ext.buffers cimport address, doubles, ints
from pyfig._ext.clocks cimport review_clocks
from pyfig._ext.evaluate cimport refresh_cells, set_bit, store, value
from pyfig._ext.generated cimport layout_of
from pyfig._ext.ledger cimport ROWS
from pyfig._ext.machine cimport (
    ENDING_BITS, Draw, GeneratedStep, Header, Ledger, LoopFunction, Memory, Nudged, Timer, Write, poll, work,
)
from pyfig._ext.memory cimport forget_steps
from pyfig._ext.random cimport Bits, build_ziggurats, mix
from pyfig._ext.states cimport LINE, MIN_TRACKED_SIZE, move_base
from pyfig._ext.step cimport observe
from pyfig._ext.tables cimport (
    NONE, AliasEntry, Assignment, Bias, Branch, Candidate, Cell, Clock, Entry, Group, Node, ChainState,
    Pool, Program, Reset, Shape, Slot, Tilt, Transition,
)
from pyfig._ext.transitions cimport clear_scratch, initialise, settle, mark_all


cdef void release(Pile* pile) noexcept nogil:
    free(pile.states)
    free(pile.totals)


cdef inline size_t in_lines(size_t size) noexcept:
    return (size + LINE - 1) // LINE * LINE


cdef class StepMemory:
    """What a simulator had remembered, for the next one of the same program to go on with."""

    cdef Memory memory

    def __dealloc__(self):
        forget_steps(&self.memory)


cdef class Simulator:
    def __init__(self, task, seed, cancel):
        cdef Machine* m = &self.machine
        self.kept = [task, cancel]
        m.cancel = <char*>address(cancel, 1)
        m.rng.bits = (<Bits*>address(seed, 8))[0]
        build_ziggurats(&m.rng)
        m.step_limit = m.work_limit = 1LL << 62
        m.reward_kind = task.reward
        m.window_start = task.window_start
        m.deadline = task.deadline
        m.floor = max(task.floor, -DBL_MAX)
        m.cutoff = -INFINITY
        m.tilt = m.picked = NONE
        m.is_endless = task.is_endless
        m.must_end = task.must_end
        m.regenerates = task.regeneration is not None
        m.regeneration = task.regeneration or 0
        m.memory.wait = task.steps_before_memory
        m.resampling = task.resampling
        if task.chain is not None:
            self.bind_chain(task.chain)
            return
        self.bind_program(task.program)
        self.kept.append(array("i", task.seasoned))
        m.seasoned, m.seasoned_count = ints(self.kept[-1]), len(task.seasoned)
        if task.book is not None:
            self.bind_ledger(task.book)
        if task.thinning is not None:
            self.bind_ageing(task)
        self.lay_out_state()
        self.make_scratch(task.program.sorting_room)
        if not task.program.reads_clocks:
            m.endings = <Entry*>self.zeros(sizeof(Entry) << ENDING_BITS)
        with nogil:
            prepare_origin(m)

    def __dealloc__(self):
        release(&self.machine.entries)
        release(&self.machine.origins)
        forget_steps(&self.machine.memory)

    cdef void* zeros(self, size_t size) except NULL:
        # The padding keeps two threads' blocks off one cache line.
        block = bytearray(size + 192)
        self.kept.append(block)
        return <void*>((<size_t>PyByteArray_AS_STRING(block) + 127) & ~<size_t>63)

    cdef void bind_program(self, object tables) except *:
        cdef Program* program = &self.machine.program
        program.shape = (<Shape*>ints(tables.shape))[0]
        program.lists = ints(tables.lists)
        program.numbers = doubles(tables.numbers)
        program.nodes = <Node*>ints(tables.nodes)
        program.slots = <Slot*>ints(tables.slots)
        program.cells = <Cell*>ints(tables.cells)
        program.groups = <Group*>ints(tables.groups)
        program.candidates = <Candidate*>ints(tables.candidates)
        program.transitions = <Transition*>ints(tables.transitions)
        program.footprints = ints(tables.footprints)
        program.branches = <Branch*>ints(tables.branches)
        program.assignments = <Assignment*>ints(tables.assignments)
        program.resets = <Reset*>ints(tables.resets)
        program.clocks = <Clock*>ints(tables.clocks)
        program.pools = <Pool*>ints(tables.pools)
        program.biases = <Bias*>ints(tables.biases)
        program.branch_biases = ints(tables.branch_biases)
        program.lookup = <Entry*>address(tables.lookup, sizeof(Entry))
        program.gate = tables.gate
        program.thinning = tables.thinning
        program.lookup_mask = len(tables.lookup) - 1

    cdef void bind_chain(self, object chain) except *:
        cdef Machine* m = &self.machine
        m.chain.states = <ChainState*>address(chain.states, sizeof(ChainState))
        m.chain.aliases = <AliasEntry*>address(chain.aliases, sizeof(AliasEntry))
        m.chain.guided_states = <ChainState*>address(chain.guided_states, sizeof(ChainState))
        m.chain.guided_aliases = <AliasEntry*>address(chain.guided_aliases, sizeof(AliasEntry))
        m.chain.tilts = <Tilt*>doubles(chain.tilts)
        m.chain.discount = chain.discount
        m.step_cost = 25
        m.copy_cost = 60
        m.state_size = sizeof(Header)
        m.run = <Header*>self.zeros(m.state_size)
        m.origin = <char*>self.zeros(m.state_size)

    cdef void bind_ledger(self, object book) except *:
        cdef Ledger* ledger = <Ledger*>self.zeros(sizeof(Ledger))
        cdef Bits bits = self.machine.rng.bits
        marks = book.marks
        ledger.components, ledger.constants = len(marks.conditions), marks.constants
        ledger.width = len(book.moments)
        ledger.conditions = ints(marks.conditions)
        ledger.pooled, ledger.watched = book.pooled, len(book.clocks)
        ledger.clocks, ledger.place_of = ints(book.clocks), ints(marks.place_of)
        ledger.rates, ledger.resets = ints(marks.rates), ints(marks.resets)
        ledger.branches = ints(marks.branches)
        ledger.rows = <double*>self.zeros(8 * ROWS * ledger.width)
        ledger.moments, ledger.scale = doubles(book.moments), doubles(book.scale)
        ledger.bits = Bits(mix(bits.a), mix(bits.b), mix(bits.c), mix(bits.d))
        self.machine.ledger = ledger

    cdef void bind_ageing(self, object task) except *:
        cdef Machine* m = &self.machine
        self.kept.append(array("i", task.thinning.clocks))
        m.ageing, m.ageing_count = ints(self.kept[-1]), len(task.thinning.clocks)
        m.bound_leaves = 1 << len(task.thinning.clocks[1:]).bit_length()
        m.bound_span = task.thinning.span

    cdef void lay_out_state(self) except *:
        """Each timer fills a line. The marks' scores come last, so that they change no counted work."""
        cdef Machine* m = &self.machine
        cdef const Shape* shape = &m.program.shape
        cdef int constants = m.ledger.constants if m.ledger != NULL else 0
        cdef size_t timers_at = in_lines(sizeof(Header) + 8 * shape.pools)
        cdef size_t size = timers_at + shape.timers * sizeof(Timer)
        size += 8 * (shape.cells + shape.held_rates + shape.clocks)
        cdef int nonzero_words = shape.slots // 64 + 1 if shape.has_searches else 0
        size += 8 * (shape.pool_words + nonzero_words + shape.tree_nodes + 2 * m.bound_leaves)
        size += 4 * (shape.timers + shape.clocks + shape.slots)
        m.state_size = size = in_lines(size)
        m.step_cost = 200 + 2 * shape.pools
        m.copy_cost = 50 + size // 20
        if constants:
            m.state_size += in_lines(8 * (constants + 1) + m.ledger.watched * constants * sizeof(Nudged))
        elif size >= MIN_TRACKED_SIZE:
            m.line_words, m.fixed_lines = (size // LINE + 63) // 64, timers_at // LINE
            m.state_size += in_lines(8 * m.line_words)
        m.run = <Header*>self.zeros(m.state_size)
        m.origin = <char*>self.zeros(m.state_size)
        if constants:
            m.scores = <double*>(<char*>m.run + size)
            m.nudged = <Nudged*>(m.scores + constants + 1)
        m.loads = <double*>(m.run + 1)
        m.timers = <Timer*>(<char*>m.run + timers_at)
        m.cells = <double*>(m.timers + shape.timers)
        m.since = m.cells + shape.cells + shape.held_rates
        m.pool_bits = <uint64_t*>(m.since + shape.clocks)
        m.nonzero = m.pool_bits + shape.pool_words if nonzero_words else NULL
        m.trees = <double*>(m.pool_bits + shape.pool_words + nonzero_words)
        m.bounds = m.trees + shape.tree_nodes if m.bound_leaves else NULL
        m.heap = <int*>(m.trees + shape.tree_nodes + 2 * m.bound_leaves)
        m.status = m.heap + shape.timers
        m.slots = m.status + shape.clocks

    cdef void make_scratch(self, int sorting) except *:
        cdef Machine* m = &self.machine
        cdef const Shape* shape = &m.program.shape
        m.writes = <Write*>self.zeros(shape.max_writes * sizeof(Write))
        m.touched = <int*>self.zeros(4 * shape.clocks)
        m.marks = <char*>self.zeros(shape.clocks)
        m.stale_cells = <uint64_t*>self.zeros(8 + shape.cells // 8)
        m.urgent_marks = <uint64_t*>self.zeros(8 + shape.urgent_modules // 8)
        m.heard = <int64_t*>self.zeros(8 * shape.modules)
        m.probabilities = <double*>self.zeros(16 * shape.max_branches)
        m.sorting = <double*>self.zeros(8 * sorting)
        m.undrawn = <int*>self.zeros(4 * shape.timers)
        m.draws = <Draw*>self.zeros(shape.timers * sizeof(Draw))
        m.pool_sums = <double*>self.zeros(8 * shape.pools + 8)
        m.pool_rates = <double*>self.zeros(8 * shape.pools)

    def track_changes(self):
        """From now on, copy only what has changed, if the state is large. Call it before the first run."""
        cdef Machine* m = &self.machine
        if not m.line_words or m.halt:
            return
        cdef size_t size = m.state_size - in_lines(8 * m.line_words), line
        m.copy_cost = 200 + m.line_words
        m.base, m.first_base = <char*>self.zeros(size), <char*>self.zeros(size)
        m.rebased = <uint64_t*>self.zeros(8 * m.line_words)
        m.changed = <uint64_t*>(<char*>m.run + size)
        memcpy(m.base, m.run, size)
        memcpy(m.first_base, m.run, size)
        move_base(m)
        memcpy(m.origin + size, m.changed, 8 * m.line_words)
        for line in range(size // LINE):
            if memcmp(m.origin + line * LINE, m.base + line * LINE, LINE):
                set_bit(<uint64_t*>(m.origin + size), line)

    @property
    def layout(self):
        """All that generated code depends on, beside the program: see pyfig.codegen.tables."""
        return layout_of(&self.machine)

    def use_code(self, code):
        """It must have been made for this program and this layout."""
        self.kept.append(code)
        self.machine.generated = <GeneratedStep*>address(code.steps, 8)
        self.machine.loop = <LoopFunction><size_t>code.loop if self.machine.ledger == NULL else NULL

    def swap_memory(self, StepMemory other):
        self.machine.memory, other.memory = other.memory, self.machine.memory

    def allow(self, int64_t steps):
        """Halt once this many more steps have been taken."""
        self.machine.step_limit = self.machine.steps + steps

    def allow_work(self, double amount):
        """Halt once this much more work has been done."""
        self.machine.work_limit = work(&self.machine) + <int64_t>amount

    def tabulate(self, operands, states, results):
        """Fill in a row of `results` for each operand, with its value in each row of variables."""
        cdef Machine* m = &self.machine
        cdef const int* operand = ints(operands)
        cdef const int* values = ints(states)
        cdef double* found = doubles(results)
        cdef int slot, width = m.program.shape.slots
        cdef Py_ssize_t row, count = len(states), at, wanted = len(operands)
        with nogil:
            for row in range(count):
                for slot in range(width):
                    store(m, slot, values[row * width + slot])
                refresh_cells(m)
                for at in range(wanted):
                    found[at * count + row] = value(m, operand[at])
                if m.cancel[0]:
                    poll(m)
                if m.halt:
                    break
            clear_scratch(m)

    @property
    def halt(self):
        return self.machine.halt

    @property
    def error(self):
        return self.machine.error

    @property
    def steps(self):
        return self.machine.steps

    @property
    def work(self):
        return work(&self.machine)

    @property
    def revivals(self):
        return self.machine.revivals

    @property
    def state_size(self):
        return self.machine.state_size

    @property
    def time(self):
        return self.machine.run.epoch + self.machine.run.now

    @property
    def importance(self):
        return self.machine.run.importance

    @property
    def values(self):
        return [self.machine.slots[slot] for slot in range(self.machine.program.shape.slots - 1)]

    @property
    def waited(self):
        cdef const int* status = self.machine.status
        return [clock for clock in range(self.machine.program.shape.clocks) if status[clock] >= 0]


cdef void prepare_origin(Machine* m) noexcept nogil:
    """Keep the first stable state for all runs, unless chance has a part in it."""
    initialise(m)
    memcpy(m.origin, m.run, m.state_size)
    m.fired = NONE
    mark_all(m)
    settle(m)
    review_clocks(m)
    observe(m)
    m.origin_is_stable = not m.chose
    if m.origin_is_stable:
        memcpy(m.origin, m.run, m.state_size)
