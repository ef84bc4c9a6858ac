# One thread's simulator: a single working state, and the scratch space that a step needs.
#
# Importance also says how a run stands: +infinity at the goal of a reachability property, and -infinity
# once the run is over in any other way.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from pyfig._ext.laws cimport Law
from pyfig._ext.random cimport Bits, Rng
from pyfig._ext.tables cimport Chain, Entry, Program

cdef enum:  # why the machine halted, in the order of pyfig.network.codes.HALTS
    RUNNING, CANCELLED, OUT_OF_STEPS, OUT_OF_MEMORY
    OUT_OF_RANGE, BAD_INDEX, DIVISION_BY_ZERO, OVERFLOW, BAD_LAW, BAD_BRANCHES, OVERLAP
    URGENT_LOOP, ZERO_TIME_LOOP, NO_FIRST_LAW, ABSORBED, BAD_BIAS, BAD_RATE

cdef enum:  # a clock's status, unless it is the transition that waits for it
    SPENT = -1  # also for a clock with a rate that cannot fire now
    IDLE = -2  # nothing waits for it, and it was running at `since`
    LAWLESS = -3  # never reset, and with no law for time 0

cdef enum:  # what a run earns, in the order of pyfig.network.codes.REWARDS
    REACH, TIME_IN_TARGET, TARGET_AT_DEADLINE, ENTRIES_TO_TARGET

cdef enum:  # how random choices are made
    AT_RANDOM, BY_SCRIPT, BY_FLAGS

cdef enum:
    ENDLESS = 5000000  # steps in no time that count as a loop
    OPERATION_COST = 25
    ENDING_BITS = 10
    MAX_LOGGED = 256  # writes or cells in a step that is remembered
    TILTS = 7  # changes to the probabilities of branches: see transitions.pyx

cdef struct Header:  # starts each state
    double importance, target
    double now, epoch  # the time is their sum; `now` is kept small enough to resolve each delay
    uint64_t hash  # of the variables
    double horizon  # the time until which the bounds of the thinned timers hold: see thinning.pxd
    int chain_state  # where there is a chain
    int heap_size, thinned  # the running timers, of each kind
    int instant_steps  # in a row
    int furthest  # the last clock in the order of declaration that has fired at this instant

cdef struct Timer:
    Law law
    double born, expiry
    int clock
    int rank  # in the heap, or NONE while it is thinned
    int leaf  # in the tree of bounds, or NONE if it is never thinned
    int unused  # fills the cache line

cdef struct Draw:  # how importance sampling drew a timer
    Law truth, law  # `law.kind` is a kind of bias
    double born, age  # the timer's age when drawn
    double hazard, added  # the true hazard at that age, and what was drawn on top of it
    double delay
    int state  # of the governor
    bint is_open  # its likelihood ratio is still to be settled

cdef struct Write:
    int slot, value

cdef enum:  # what a remembered step does, beyond what its own row has room for
    SET_SLOT, MARK_READERS, SET_CELL, SET_POOLED, REVIEW, RESET_AND_REVIEW

# RESET_AND_REVIEW has its law in the place of the next two effects, and SET_POOLED its rate in the next one.
cdef struct Effect:
    int kind
    int index  # a slot, a cell or a clock
    double value  # of the slot or the cell, or the clock's status

cdef struct Pooled:  # the new state of a clock in a pool
    int clock, status
    double rate

cdef struct KnownStep:  # see memory.pxd
    uint64_t key, hash_change
    Write writes[2]
    Pooled pooled[2]
    short pools[2]  # of those two, if they are alone
    short held[2]  # likewise: see Clock
    float idle_rate  # the greatest among those of the two that are idle
    int steps
    char has_pooled, are_alone  # both are pools of their own
    int first_effect, end_effect

cdef struct Memory:
    KnownStep* steps  # NULL until enough steps have been taken to repay it
    Effect* effects
    uint32_t* seen  # part of the key of each step that has been met once
    int bits  # the table has 2 ** bits steps
    int effect_count
    int64_t noted, played  # steps, since the table was last grown or emptied
    int64_t wait  # the count of steps at which to begin
    bint is_logging  # writes to variables and cells are listed below
    Write* old_values
    int* changed_cells
    int write_count, cell_count

cdef struct Turn:  # one random choice in a script
    int option, following  # the next option with a positive probability, or NONE

cdef struct ErrorRecord:
    int transition, other, subject  # the subject is a slot or a clock
    double value
    Law law

cdef struct Pile:  # saved states
    char* states
    double* totals  # the running total of their weights, where one is to be drawn
    int count, room

cdef struct Nudged:  # a clock's law, with one constant a little greater and a little smaller
    Law up, down

cdef struct Ledger:  # see ledger.pxd, and pyfig.network.marks for the tables
    int components, constants, width
    const int* conditions
    int pooled, watched  # the clocks whose laws the constants move; those in pools come first
    const int* clocks
    const int* place_of
    const int* rates
    const int* resets
    const int* branches
    double* rows
    int filled  # a bit for each row that may not be all 0
    bint is_on_main_path  # of a long run, after its warm-up
    double* moments
    double* scale
    Bits bits

ctypedef bint (*StepFunction)(void* machine, Header* state, const int* row) noexcept nogil
ctypedef void (*LoopFunction)(void* machine, Header* state, double low, double high) noexcept nogil

cdef struct GeneratedStep:  # of one branch: see pyfig.codegen
    StepFunction function  # or NULL. It returns False, with nothing changed, to decline the step
    const int* row

cdef struct Machine:
    Program program
    Chain chain

    # The working state is one flat block that starts at `run`.
    Header* run
    double* loads  # of the pools
    double* cells  # and after them the held rates
    double* since  # for each idle clock, the last time at which it was known to run
    Timer* timers
    uint64_t* pool_bits  # the waited members of the counted pools
    double* trees  # of the pools that have them
    int* heap  # of timers, by expiry
    int* status  # of each clock
    int* slots  # the variables
    uint64_t* nonzero  # a bit for each that is not 0, kept only in arrays that are searched; or NULL
    size_t state_size  # in bytes

    # Copying only what has changed: see states.pxd.
    uint64_t* changed  # in the state, at its end: a bit for each line that may differ from the base; or NULL
    int line_words, fixed_lines  # the words of that; and the first lines, which always count as changed
    char* base
    char* first_base
    uint64_t* rebased  # a bit for each line in which the two may differ

    # Thinning.
    double* bounds  # in the state: a sum tree of bounds on hazard rates; or NULL
    const int* ageing  # the clock of each of its leaves
    int ageing_count, bound_leaves
    double bound_span  # the time that bounds are made for

    # The question.
    int reward_kind
    double window_start, deadline
    double floor  # a run whose importance falls below this is over
    bint is_endless  # a state that no clock leaves is a model error
    bint must_end  # likewise, for a run that only the goal ends and whose total would then be infinite
    bint regenerates  # the state whose hash is `regeneration` ends a run
    uint64_t regeneration
    bint resampling

    # Tallies.
    double reward, elapsed
    double importance_at_deadline
    int64_t steps, copies, operations  # an operation is a compound expression, a write or part of a draw
    int64_t step_cost, copy_cost
    int64_t step_limit, work_limit, next_poll
    int64_t revivals  # of clocks that were waited for again without a reset
    const volatile char* cancel
    int halt
    ErrorRecord error

    # Scratch, empty between steps.
    int transition  # the one being evaluated, for model errors
    int fired
    Write* writes
    int write_count
    int* touched  # clocks to look at again
    int touched_count
    char* marks  # for each clock: 1 if touched, 2 if reset too
    uint64_t* stale_cells
    bint has_stale_cells
    uint64_t* urgent_marks  # urgent modules to look at again
    bint has_urgent_marks
    int64_t* heard  # for each module, the last step in which it took part
    double* probabilities
    double* sorting
    int* undrawn  # timers in the heap whose expiry is drawn when the next step begins
    int undrawn_count

    # Choices.
    int chooser
    int picked  # the branch that the next transition takes, where that has been drawn already; or NONE
    bint chose
    Turn* script
    int script_length, script_at, script_room
    double probability
    const char* flagged  # for each branch, whether it is taken in place of the likeliest
    const char* branch_ranks  # for tilts: 1 in a module that the goal reads, 2 upstream, else 3; or NULL
    int tilt  # that branches are taken by, or NONE
    double tilt_ratios[TILTS]  # of the branches taken so far: each tilt's probability over the true one
    void* witness  # called after each transition of a trace

    # Most runs end with a step that many ended with before. Such a step needn't be worked out again.
    double cutoff  # the engine has no use for a state whose importance is below this
    Entry* endings  # importance, by variables and transition; NULL if importance reads the clocks
    bint has_endings

    const GeneratedStep* generated  # NULL unless the steps have been compiled
    LoopFunction loop  # likewise, in the place of `advance_network` under the true measure
    Memory memory

    # Starts.
    char* origin
    bint origin_is_stable
    bint lists_origins  # not for pilot runs, which must come out the same when played again from a seed
    Pile origins  # the first stable states, where there are a few
    int64_t starts, origin_steps  # so far; and the urgent steps that lead to each of the origins
    Pile entries  # where there are any, runs start from these in turn
    int next_entry
    const int* seasoned  # clocks that start at the age they would have after many renewals
    int seasoned_count

    # Importance sampling.
    bint sampling  # the measure is changed
    int governor
    double log_weight
    Draw* draws
    double* pool_rates
    double* pool_sums  # scratch: the running total of the pools' rates
    double* tally  # for cross-entropy, or NULL: see bias.pxd
    const double* factors  # a guide's, which take the governor's place; or NULL
    const int* factor_of  # each pool, then each timer, then each branch
    int factor_count

    # Marks. Each is NULL unless it was asked for.
    Ledger* ledger
    double* scores  # in the state: one for each constant, and then the time of the last step
    Nudged* nudged  # in the state: for each watched clock and constant

    Rng rng


cdef inline void halt(Machine* m, int reason, int subject, double value) noexcept nogil:
    if m.halt == RUNNING:
        m.halt = reason
        m.error.transition = m.transition
        m.error.subject = subject
        m.error.value = value


cdef inline int64_t path_work(const Machine* m) noexcept nogil:
    """The part of the work that is the same whether steps are worked out, remembered or generated."""
    return m.steps * m.step_cost + m.copies * m.copy_cost


cdef inline int64_t work(const Machine* m) noexcept nogil:
    """Nominal nanoseconds. Set-up weighs methods by these, since measured times would not repeat."""
    return path_work(m) + m.operations * OPERATION_COST


cdef inline void poll(Machine* m) noexcept nogil:
    """Call once `steps` has reached `next_poll`."""
    m.next_poll = m.steps + 256
    if m.cancel[0]:
        halt(m, CANCELLED, 0, 0)
    elif m.steps >= m.step_limit or work(m) >= m.work_limit:
        halt(m, OUT_OF_STEPS, 0, 0)
