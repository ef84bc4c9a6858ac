# The model as flat tables. They are made by pyfig.network, never written here, and shared by all threads.
#
# An operand is an int. Its two low bits say whether the rest is the index of a node, a variable's slot,
# a cell or a number. NONE is no operand. A pair `first, end` is a range of rows in another table.

from libc.stdint cimport uint64_t

cdef enum:
    NONE = -1
    FOOTPRINT = 4

cdef enum:
    NODE, SLOT, CELL, NUMBER

cdef struct Node:
    int op, a, b, c  # see evaluate.pyx

cdef struct Slot:  # one scalar or array element; the last slot is always 0
    unsigned key_low, key_high  # its multiplier in the hash of the variables
    int low, high, initial
    int first_clock, end_clock  # in `lists`: the clocks whose guards or rates read it
    int first_sum, first_cell, end_cell  # in `lists`: the sums that it is in, then other cells that read it
    int first_urgent, end_urgent  # in `lists`: the ranks of the modules whose urgent outputs' guards read it

cdef enum:  # kinds of cell; most changes to the inputs of a maximum are seen to leave it as it is
    ANY_CELL, MAX_CELL

cdef struct Cell:  # a cached value that cannot raise a model error; it reads only slots and earlier cells
    int operand
    int kind
    int first_reader, end_reader  # in `lists`

cdef struct Group:  # the transitions of one module for one clock, one input, or urgent output
    int module
    int key  # an operand that narrows the candidates, or NONE
    int low, size  # of the keys that have a bucket
    int buckets  # in `lists`: size + 2 bounds of candidates; the last bucket is for any other key

cdef struct Candidate:  # enabled when both slots are in range and `rest` holds
    int transition
    int slot, low, span
    int second_slot, second_low, second_span
    int rest

cdef struct Transition:
    int module
    int first_listener, end_listener  # in `lists`: groups
    int first_branch, end_branch

cdef struct Branch:
    int probability
    int first_assignment, first_variable, end_assignment  # constants that are in range come first
    int first_reset, end_reset

cdef struct Assignment:
    int slot
    int index, size  # where the index is not constant
    int value  # NONE means slot `source` plus `offset`
    int source, offset

cdef struct Reset:
    int clock, kind, a, b, c
    int is_constant

cdef enum:  # how a clock gets its law
    FIXED  # by resets, which for a clock in a pool all give the same
    HELD  # by resets to exponential laws; its rate is kept in a cell that nothing else writes
    RATED  # it is never reset or spent, and its rate is read in the present state

cdef struct Clock:
    int group
    int pool  # NONE for a timer
    int place  # the timer, the bit among all the pools' bits, or the leaf among all the trees' nodes;
    # NONE for a clock that is a pool by itself, whose load is then its rate
    int initial  # the reset that gives its law at time 0, or NONE
    int source  # of its law: see the enum above
    int rate  # an operand, for a clock in a pool
    int held  # the cell of a held rate. For other clocks it reaches their `since`, which spares a branch

# Exponential clocks race in pools, without stored times. A pool's total rate is its load times the number
# with its own index. Clocks of one constant rate are counted. Others are the leaves of a sum tree, in which
# node i is the sum of nodes 2i and 2i + 1, the load is node 1, and the number is 1.
cdef struct Pool:
    int first, size  # its first bit, which starts a word, or its node 0; and its members
    int leaves  # a power of two, or 0 if it is counted
    int members  # in `lists`
    int only  # its one member, or NONE

cdef enum:
    RATE_FACTOR = -3  # of a gamma law, under a guide
    UNBIASED = -2
    HAZARD_FACTOR = -1  # other kinds of bias are laws, for the time that remains

cdef struct Bias:
    int kind, a, b, c

cdef struct Shape:
    int slots, cells, held_rates, clocks, timers, pools, pool_words, tree_nodes, modules, branches
    int max_writes, max_branches
    int writes_together  # the inputs of a step may read what its output writes, and must see the old value
    int is_local  # what a step does depends only on the modules that take part in it
    int first_urgent, urgent_modules  # in `lists`: groups
    int first_wildcard, end_wildcard  # in `lists`: groups
    int hold, target, importance  # operands
    int has_searches  # of arrays, by operators that skip their zeros
    int governor_states  # 0 without importance sampling; one more state has no bias at all
    int moves  # in `lists`: for each governor state, an operand that gives the next

cdef struct Entry:  # of a hash table with linear probing; key 0 is empty
    uint64_t key
    double value

cdef struct Program:
    Shape shape
    const int* lists
    const double* numbers
    const Node* nodes
    const Slot* slots
    const Cell* cells
    const Group* groups
    const Candidate* candidates
    const Transition* transitions
    const int* footprints  # FOOTPRINT slots for each branch: all that its step depends on, or NONE
    const Branch* branches
    const Assignment* assignments
    const Reset* resets
    const Clock* clocks
    const Pool* pools
    const Bias* biases  # for each governor state: the pools, then the timers
    const int* branch_biases  # for each governor state and branch: a weight's operand, or NONE
    const Entry* lookup  # importance by the hash of the variables
    uint64_t lookup_mask
    double gate  # the target cannot hold where importance is below this
    double thinning  # see pyfig.network.change

# A Markov chain, used in place of the program where the reachable graph is small.

cdef struct ChainState:
    int first, count  # of aliases; at least one
    double importance, target
    double stay  # the mean

cdef struct AliasEntry:  # Walker's alias method
    uint64_t cut
    int below, above

cdef struct Tilt:  # logs of the likelihood ratio's factors
    double leave, enter

cdef struct Chain:
    const ChainState* states  # NULL when there is no chain; place 0 leads at once to the start
    const AliasEntry* aliases
    const ChainState* guided_states  # the same chain under a changed measure, or NULL
    const AliasEntry* guided_aliases
    const Tilt* tilts
    double discount  # added to each rate of leaving under the changed measure


cdef inline uint64_t slot_key(const Slot* slot) noexcept nogil:
    return <uint64_t>slot.key_high << 32 | slot.key_low
