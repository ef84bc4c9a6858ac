"""Working a step out, and noting what it did. See memory.pxd."""

from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from pyfig._ext.clocks cimport review_clocks, review_known, sort_touched
from pyfig._ext.evaluate cimport mark_cells, refresh_cells, touch, value
from pyfig._ext.laws cimport Law
from pyfig._ext.machine cimport (
    MARK_READERS, MAX_LOGGED, OUT_OF_RANGE, RESET_AND_REVIEW, REVIEW, RUNNING, SET_CELL, SET_POOLED, SET_SLOT,
    SPENT, Effect, Timer,
)
from pyfig._ext.scores cimport score_firing
from pyfig._ext.tables cimport FOOTPRINT, RATED, Slot
from pyfig._ext.transitions cimport enabled, perform, settle

cdef enum:
    FIRST_BITS = 11
    MAX_BITS = 15  # 6 MB with the effects, for each thread; fetching from more is slower than the step
    EFFECTS_A_STEP = 6  # of room, for each row of the table
    SEEN_BITS = 2  # more than the table's, for the steps that have been met once
    MIN_PLAYS = 4  # for each step noted, if a full table is to grow
    MAX_TOUCHED = 1024  # clocks in a step that is remembered
    MAX_EFFECTS = 2 * MAX_LOGGED + 3 * MAX_TOUCHED  # of one step
    NEVER = 1 << 30  # steps to wait, where there was no memory to be had


cdef bint resize(Memory* memory, int bits) noexcept nogil:
    """False, with the steps as they were, if there is no memory for it."""
    cdef KnownStep* steps = <KnownStep*>calloc(1 << bits, sizeof(KnownStep))
    cdef uint32_t* seen = <uint32_t*>calloc(1 << (bits + SEEN_BITS), 4)
    cdef void* effects = realloc(memory.effects, ((EFFECTS_A_STEP << bits) + MAX_EFFECTS) * sizeof(Effect))
    cdef int row
    if effects != NULL:
        memory.effects = <Effect*>effects
    if not (steps and seen and effects):
        free(steps)
        free(seen)
        return False
    for row in range(1 << memory.bits if memory.steps else 0):
        if memory.steps[row].key:
            steps[memory.steps[row].key >> (64 - bits)] = memory.steps[row]
    free(memory.steps)
    free(memory.seen)
    memory.steps, memory.seen, memory.bits = steps, seen, bits
    return True


cdef bint begin(Machine* m) noexcept nogil:
    cdef Memory* memory = &m.memory
    memory.old_values = <Write*>calloc(MAX_LOGGED, sizeof(Write))
    memory.changed_cells = <int*>calloc(MAX_LOGGED, 4)
    if memory.old_values and memory.changed_cells and resize(memory, FIRST_BITS):
        memory.effect_count = 1  # so that a step with effects never ends at 0
        return True
    forget_steps(memory)
    memory.wait = m.steps + NEVER
    return False


cdef void make_room(Memory* memory) noexcept nogil:
    """Steps that share a row displace each other, so the table counts as full once a third as many came."""
    cdef bint is_spent = memory.effect_count > EFFECTS_A_STEP << memory.bits
    if not is_spent and 3 * memory.noted < 1 << memory.bits:
        return
    cdef bint pays = memory.played >= MIN_PLAYS * memory.noted and memory.bits < MAX_BITS
    if not (pays and resize(memory, memory.bits + 1)) and is_spent:
        memset(memory.steps, 0, sizeof(KnownStep) << memory.bits)
        memory.effect_count = 1
    memory.noted = memory.played = 0


cdef void forget_steps(Memory* memory) noexcept nogil:
    free(memory.steps)
    free(memory.effects)
    free(memory.seen)
    free(memory.old_values)
    free(memory.changed_cells)
    memset(memory, 0, sizeof(Memory))


cdef inline uint32_t* seen_at(Machine* m, uint64_t key) noexcept nogil:
    return &m.memory.seen[key >> (64 - SEEN_BITS - m.memory.bits)]


cdef inline bint is_worth_noting(Machine* m, uint64_t key) noexcept nogil:
    """At the second meeting, and once only if it then proves to be random."""
    if m.memory.steps == NULL and (m.steps < m.memory.wait or not begin(m)):
        return False
    cdef uint32_t* seen = seen_at(m, key)
    cdef uint32_t mark = <uint32_t>(key >> 8) << 1
    if seen[0] >> 1 != mark >> 1:
        seen[0] = mark
        return False
    return seen[0] == mark


cdef void learn_step(Machine* m, int clock, int branch, uint64_t key) noexcept nogil:
    """Take the step of this clock, up to the review of the clocks."""
    cdef int transition = m.status[clock]
    cdef bint chose = m.chose, is_noted = m.witness == NULL and is_worth_noting(m, key)
    cdef KnownStep step
    step.key, step.hash_change, step.steps = key, m.run.hash, 0
    cdef int64_t steps = m.steps
    m.memory.is_logging, m.memory.write_count, m.memory.cell_count = is_noted, 0, 0
    m.chose, m.picked = False, branch
    if m.scores != NULL:  # then no step is remembered, so all come this way
        score_firing(m, clock)
    expire(m, clock)
    if m.program.clocks[clock].source != RATED:
        touch(m, clock)
    perform(m, transition, True)
    if m.has_urgent_marks:
        settle(m)
    if is_noted:
        step.hash_change, step.steps = m.run.hash - step.hash_change, m.steps - steps
        if note(m, &step, clock, m.program.footprints[FOOTPRINT * branch] != NONE):
            row_of(m, key)[0] = step
        else:
            seen_at(m, key)[0] |= 1
    m.memory.is_logging = False
    m.chose |= chose
    review_clocks(m)


cdef bint note(Machine* m, KnownStep* step, int fired, bint is_local) noexcept nogil:
    cdef Memory* memory = &m.memory
    if m.has_stale_cells:
        refresh_cells(m)
    if m.chose or m.halt or max(memory.write_count, memory.cell_count) > MAX_LOGGED:
        return False
    if m.touched_count > MAX_TOUCHED:
        return False
    make_room(memory)
    memory.noted += 1
    step.first_effect = memory.effect_count
    note_writes(m, step, is_local)
    cdef bint needs_expiry = note_clocks(m, step, fired)
    if m.halt >= OUT_OF_RANGE:  # in a guard that the step itself may not need
        m.halt = RUNNING
        memory.effect_count = step.first_effect
        return False
    step.end_effect = memory.effect_count if needs_expiry or memory.effect_count > step.first_effect else 0
    return True


cdef inline void add(Machine* m, int kind, int index, double given) noexcept nogil:
    m.memory.effects[m.memory.effect_count] = Effect(kind, index, given)
    m.memory.effect_count += 1


cdef void note_writes(Machine* m, KnownStep* step, bint is_local) noexcept nogil:
    """Under a footprint the cells may read other variables too, so they are marked and not set."""
    cdef int at, earlier, index, own = 0
    cdef const Write* log = m.memory.old_values
    cdef const Slot* slot
    step.writes[0] = step.writes[1] = Write(m.program.shape.slots - 1, 0)
    for at in range(m.memory.write_count):
        index, earlier = log[at].slot, 0
        while log[earlier].slot != index:
            earlier += 1
        if earlier < at or log[at].value == m.slots[index]:
            continue
        slot = &m.program.slots[index]
        if is_local and slot.first_sum < slot.end_cell:
            add(m, MARK_READERS, index, m.slots[index])
        elif own < 2:
            step.writes[own] = Write(index, m.slots[index])
            own += 1
        else:
            add(m, SET_SLOT, index, m.slots[index])
    for at in range(0 if is_local else m.memory.cell_count):
        index = m.memory.changed_cells[at]
        add(m, SET_CELL, index, m.cells[index])


cdef inline void swap_values(Machine* m, bint is_undoing) noexcept nogil:
    cdef Write* write
    cdef int at, other, count = m.memory.write_count
    for at in range(count):
        write = &m.memory.old_values[count - 1 - at if is_undoing else at]
        other, write.value = write.value, m.slots[write.slot]
        set_slot(m, write.slot, other)


cdef bint note_clocks(Machine* m, KnownStep* step, int fired) noexcept nogil:
    """True if the fired clock must first be taken out of the race, as one that is not set anew must."""
    cdef int waited[MAX_TOUCHED]
    cdef int at, index, waiting, own = 0
    cdef bint was_reset, needs_expiry = m.program.clocks[fired].source != RATED
    cdef const Clock* clock
    cdef Pooled pooled
    sort_touched(m)
    swap_values(m, True)
    for at in range(m.touched_count):
        waited[at] = enabled(m, m.program.clocks[m.touched[at]].group, True)
    swap_values(m, False)
    for at in range(m.touched_count):
        index = m.touched[at]
        clock, was_reset = &m.program.clocks[index], m.marks[index] == 2
        waiting = enabled(m, clock.group, False)
        if clock.source == RATED or (was_reset and clock.pool != NONE):
            pooled = pooled_state(m, index, waiting)
            needs_expiry = needs_expiry and index != fired
            if own < 2:
                step.pooled[own] = step.pooled[1] = pooled
                own += 1
            else:
                add(m, SET_POOLED, index, pooled.status)
                add(m, SET_POOLED, index, pooled.rate)
        elif was_reset:
            add(m, RESET_AND_REVIEW, index, waiting)
            memcpy(&m.memory.effects[m.memory.effect_count], &m.timers[clock.place].law, sizeof(Law))
            m.memory.effect_count += 2
        elif waiting != waited[at] or (index == fired and clock.pool != NONE):
            add(m, REVIEW, index, waiting)
    step.has_pooled, step.are_alone = own > 0, own > 0 and m.nonzero == NULL
    step.idle_rate = 0
    for at in range(2 if own else 0):
        clock = &m.program.clocks[step.pooled[at].clock]
        step.pools[at], step.held[at] = <short>clock.pool, <short>clock.held
        step.are_alone &= clock.place == NONE and max(clock.pool, clock.held) < 1 << 15
        step.idle_rate = max(step.idle_rate, step.pooled[at].rate * (step.pooled[at].status == IDLE))
    return needs_expiry


cdef inline Pooled pooled_state(Machine* m, int index, int waiting) noexcept nogil:
    cdef const Clock* clock = &m.program.clocks[index]
    cdef double rate = value(m, clock.rate) if waiting != NONE or clock.source != RATED else 0
    if rate < 0:
        m.halt = OUT_OF_RANGE
    if waiting == NONE and clock.source != RATED:
        return Pooled(index, IDLE, rate)
    return Pooled(index, waiting if rate > 0 else SPENT, rate)


cdef void play_effects(Machine* m, const KnownStep* step) noexcept nogil:
    cdef const Effect* effect = &m.memory.effects[step.first_effect]
    cdef const Effect* end = &m.memory.effects[step.end_effect]
    cdef Timer* timer
    cdef int64_t change
    while effect < end:
        if effect.kind == SET_CELL:
            set_cell(m, effect.index, effect.value)
        elif effect.kind == SET_SLOT:
            set_slot(m, effect.index, <int>effect.value)
        elif effect.kind == MARK_READERS:
            change = <int64_t>effect.value - m.slots[effect.index]
            set_slot(m, effect.index, <int>effect.value)
            mark_cells(m, &m.program.slots[effect.index], change)
        elif effect.kind == SET_POOLED:
            set_pooled(m, effect.index, <int>effect.value, effect[1].value)
            effect += 1
        elif effect.kind == REVIEW:
            review_known(m, effect.index, False, <int>effect.value)
        else:
            timer = &m.timers[m.program.clocks[effect.index].place]
            memcpy(&timer.law, effect + 1, sizeof(Law))
            timer.born = m.run.now
            mark_changed(m, timer)
            review_known(m, effect.index, True, <int>effect.value)
            effect += 2
        effect += 1
