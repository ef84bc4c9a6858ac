"""Fixed Effort and Fixed Success.

Each stage starts runs from the states that entered a level, until they enter the next or are over. The
goal counts as above every threshold. Entry states carry weights, which only Russian roulette makes unequal.
"""

from pyfig._ext.ledger cimport bank, credit, keep_total, post, restore_total
from pyfig._ext.machine cimport Header, Pile, poll
from pyfig._ext.random cimport Bits, next_word, uniform, unit
from pyfig._ext.scheme cimport FIXED_SUCCESS, Walker, lower_edge
from pyfig._ext.states cimport state_in
from pyfig._ext.step cimport advance, collect, follow, is_over, push, resume, start
from pyfig._ext.tables cimport AliasEntry, ChainState

cdef struct Stage:
    int level, successes
    double risen  # the weight of the successes
    double earned
    double share  # of the stage that one of its runs stands for


cdef inline bint survives(Machine* m, const Scheme* scheme, int* held, double* weight) noexcept nogil:
    """Russian roulette, for a run that has fallen as many levels as the scheme allows."""
    cdef int _fallen
    for _fallen in range(scheme.roulette):
        if uniform(&m.rng) >= scheme.survival[held[0]]:
            return False
        weight[0] /= scheme.survival[held[0]]
        held[0] -= 1
    return True


cdef inline void succeed(Machine* m, Scheme* scheme, Stage* stage, double weight) noexcept nogil:
    stage.successes += 1
    stage.risen += weight
    if stage.level < scheme.levels:
        push(m, &scheme.following, stage.risen)
    elif m.reward_kind == REACH:
        post(m, weight)


cdef inline void attempt(Machine* m, Scheme* scheme, Stage* stage) noexcept nogil:
    """Each game of roulette is played ahead, since the step that ends a losing run needn't be worked out."""
    cdef double weight = 1, next_weight, high = scheme.thresholds[stage.level + 1]
    cdef int held = stage.level, next_held
    cdef bint will_survive
    while m.run.importance < high:
        if is_over(m):
            return
        next_held, next_weight = held, weight
        will_survive = scheme.edges[held] > m.floor and survives(m, scheme, &next_held, &next_weight)
        if m.run.importance >= scheme.edges[held]:
            m.cutoff = m.floor if will_survive else scheme.edges[held]
            advance(m, scheme.edges[held], high)
            stage.earned += weight * collect(m)
            if m.reward_kind != REACH:
                credit(m, weight)
        if m.run.importance >= high:
            break
        if not will_survive:
            return
        held, weight = next_held, next_weight
    succeed(m, scheme, stage, weight)


cdef inline void begin_at_random(Machine* m, Scheme* scheme, int level) noexcept nogil:
    cdef const Pile* entries = &scheme.current
    cdef int low = 0, high = entries.count - 1, middle
    if level == 0:
        start(m)
        return
    cdef double point = uniform(&m.rng) * entries.totals[high]
    while low < high:
        middle = (low + high) >> 1
        if entries.totals[middle] < point:
            low = middle + 1
        else:
            high = middle
    resume(m, state_in(m, entries, low))


cdef inline int step_abreast(Machine* m, const Scheme* scheme, int count, double high) noexcept nogil:
    """Move each walker once. Those that go on are kept in front, and the others after them."""
    cdef const ChainState* states = m.chain.states
    cdef const AliasEntry* aliases = m.chain.aliases
    cdef const double* edges = scheme.edges
    cdef Walker* walkers = scheme.walkers
    cdef Walker walker, other
    cdef Bits bits = m.rng.bits
    cdef int at, state, stay, going = 0
    cdef double importance
    cdef int stays[WALKER_ROOM]
    # In two passes, since a load may have to wait until each earlier store has its address.
    for at in range(count):
        state = follow(&states[walkers[at].state], aliases, &bits)
        walkers[at].state = state
        importance = states[state].importance
        stays[at] = (edges[walkers[at].level] <= importance) & (importance < high)
    for at in range(count):
        walker, other, stay = walkers[at], walkers[going], stays[at]
        walkers[at] = other
        walkers[going] = walker
        going += stay
    m.rng.bits = bits
    m.steps += count
    return going


cdef inline bint goes_on(
    Machine* m, Scheme* scheme, Stage* stage, Walker* walker, double importance
) noexcept nogil:
    """Count a walker that has risen, and play roulette with one that has fallen."""
    if importance >= scheme.thresholds[stage.level + 1]:
        m.run.chain_state, m.run.importance = walker.state, importance
        m.run.target = m.chain.states[walker.state].target
        succeed(m, scheme, stage, walker.weight)
        return False
    while m.floor <= importance < scheme.edges[walker.level]:
        if not survives(m, scheme, &walker.level, &walker.weight):
            return False
    return importance >= m.floor


cdef inline int sort_out(Machine* m, Scheme* scheme, Stage* stage, int going, int count) noexcept nogil:
    """As `goes_on`, for the walkers that have left their level, but with no branch on how each has fared."""
    cdef Walker* walkers = scheme.walkers
    cdef Walker* risen = walkers + WALKER_ROOM
    cdef Walker walker
    cdef Bits bits = m.rng.bits
    cdef double importance, survival, high = scheme.thresholds[stage.level + 1], floor = m.floor
    cdef int at, fallen, first = going, rises = 0
    for at in range(first, count):
        walker, survival = walkers[at], 1
        importance = m.chain.states[walker.state].importance
        risen[rises] = walker
        rises += importance >= high
        for fallen in range(scheme.roulette):
            survival *= scheme.survival[max(walker.level - fallen, 0)]
        walkers[going] = Walker(walker.weight / survival, walker.state, walker.level - scheme.roulette)
        going += (floor <= importance) & (importance < high) & (unit(next_word(&bits)) < survival)
    m.rng.bits = bits
    for at in range(rises):
        goes_on(m, scheme, stage, &risen[at], m.chain.states[risen[at].state].importance)
    count, going = going, first
    for at in range(first, count):  # one may have fallen further than a game makes up for
        walkers[going] = walkers[at]
        going += goes_on(m, scheme, stage, &walkers[going], m.chain.states[walkers[going].state].importance)
    return going


cdef inline int walk_abreast(Machine* m, Scheme* scheme, Stage* stage, int count, int left) noexcept nogil:
    """Until no more than `left` walkers remain.

    A run on a chain takes a few steps, and the processor cannot guess which is its last. Many side by side
    need no such guess.
    """
    cdef int going
    while count > left and not m.halt:
        going = step_abreast(m, scheme, count, scheme.thresholds[stage.level + 1])
        count = sort_out(m, scheme, stage, going, count)
        if m.steps >= m.next_poll:
            poll(m)
    return count


cdef void fixed_effort(Machine* m, Scheme* scheme, Stage* stage) noexcept nogil:
    """Evenly spaced points with a random offset give each entry state its share, rounded either way."""
    cdef const Pile* entries = &scheme.current
    cdef int effort = scheme.efforts[stage.level], run, parent = 0, walking = 0
    cdef double spacing = entries.totals[entries.count - 1] / effort if stage.level else 0
    cdef double offset = uniform(&m.rng)
    cdef const Header* entry = m.run
    for run in range(effort):
        if stage.level == 0 or scheme.random_assignment:
            begin_at_random(m, scheme, stage.level)
        else:
            while entries.totals[parent] < (run + offset) * spacing and parent + 1 < entries.count:
                parent += 1
            entry = <Header*>state_in(m, entries, parent)
            if scheme.walkers == NULL:
                resume(m, <char*>entry)
            else:  # a walker needs no copy of the state
                m.copies += 1
        if scheme.walkers == NULL:
            attempt(m, scheme, stage)
        else:
            scheme.walkers[walking] = Walker(1, entry.chain_state, stage.level)
            walking += goes_on(m, scheme, stage, &scheme.walkers[walking], entry.importance)
            if walking == WALKER_ROOM:
                walking = walk_abreast(m, scheme, stage, walking, WALKER_ROOM // 2)
        if m.halt:
            return
    walk_abreast(m, scheme, stage, walking, 0)
    scheme.tries[stage.level] += effort
    stage.risen /= effort
    stage.earned /= effort
    stage.share = 1.0 / effort


cdef void fixed_success(Machine* m, Scheme* scheme, Stage* stage) noexcept nogil:
    """Inverse sampling. Leaving out the last try makes it unbiased, provided that tries are independent.

    So entry states are picked at random: taking them in turn would bias it. If the tries run out, the
    plain mean is unbiased too (Girshick, Mosteller and Savage's path counting).
    """
    cdef int wanted = scheme.efforts[stage.level], tries = 0
    cdef double earned_before = 0
    while stage.successes < wanted and tries < scheme.max_tries[stage.level] and not m.halt:
        earned_before = stage.earned
        keep_total(m)
        begin_at_random(m, scheme, stage.level)
        attempt(m, scheme, stage)
        tries += 1
    scheme.tries[stage.level] += tries
    if stage.successes == wanted:
        stage.risen *= (wanted - 1.0) / wanted / (tries - 1)
        stage.earned = earned_before / (tries - 1)
        stage.share = ((wanted - 1.0) / wanted if m.reward_kind == REACH else 1) / (tries - 1)
        if m.reward_kind != REACH:
            restore_total(m)
    elif tries and not m.halt:
        scheme.capped += 1
        stage.risen /= tries
        stage.earned /= tries
        stage.share = 1.0 / tries


cdef double level_by_level(Machine* m, Scheme* scheme) noexcept nogil:
    cdef double weight = 1, earned = 0
    cdef Stage stage
    cdef int level
    for level in range(scheme.levels + 1):
        scheme.edges[level] = lower_edge(scheme, level - scheme.roulette + 1 if scheme.roulette else 0)
        scheme.edges[level] = max(scheme.edges[level], m.floor)
        stage.level = level
        stage.successes = 0
        stage.risen = stage.earned = stage.share = 0
        scheme.following.count = 0
        # Where reward is earned along the way, nothing lies above the last level to succeed at.
        if scheme.engine == FIXED_SUCCESS and (level < scheme.levels or m.reward_kind == REACH):
            fixed_success(m, scheme, &stage)
        else:
            fixed_effort(m, scheme, &stage)
        scheme.successes[level] += stage.successes
        earned += weight * stage.earned
        bank(m, weight * stage.share)
        weight *= stage.risen
        if stage.successes == 0 or m.halt:
            break
        scheme.current, scheme.following = scheme.following, scheme.current
    return weight if m.reward_kind == REACH else earned
