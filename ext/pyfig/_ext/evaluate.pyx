"""A tree-walking evaluator. Every value is a double, which holds integers exactly up to 2^53."""

from libc.math cimport INFINITY, ceil, fabs, floor, fmod, isfinite, log, pow, trunc
from libc.stdlib cimport qsort

from pyfig._ext.choices cimport choose
from pyfig._ext.laws cimport cumulative_hazard
from pyfig._ext.machine cimport BAD_INDEX, DIVISION_BY_ZERO, OVERFLOW, Timer, halt
from pyfig._ext.random cimport lowest_bit, mix
from pyfig._ext.tables cimport NONE

# In the order of pyfig.network.codes.OPERATORS. Each line says what a node's a, b and c are.
cdef enum:
    WITHIN, SUM_OF_SLOTS, MAX_OF_CELLS  # a slot and its bounds; or a range in `lists`, twice
    AND, OR, SUM, PRODUCT, MIN, MAX, SUMMAX, PICK  # a range of operands in `lists`, and k or the index
    NOT, NEG, FLOOR, CEIL, ABS, SGN, LN  # an operand
    SUBTRACT, DIVIDE, REMAINDER, EQ, NE, LT, LE, GT, GE, POW, LOG  # two operands
    ITE, GAIN  # three operands
    TABLE  # the first number, the size, the index
    KEYED  # the first number, the size, the key; sorted keys, then their values and one for any other
    LOOKUP  # an operand for states that the table lacks
    AGE, HAZARD, TIME  # a clock
    ELEMENT, FSTEQ, LSTEQ, RNDEQ, FSTEXCLUDE, MINFROM, MAXFROM, SUMFROM, SUMKMAX, CONSEC, BROKEN
    # the first slot, the size, the argument


cdef inline double checked(Machine* m, double result) noexcept nogil:
    if isfinite(result):
        return result
    halt(m, OVERFLOW, 0, result)
    return 0


cdef inline bint is_index(Machine* m, double index, int size, int subject) noexcept nogil:
    if -1 < index < size:
        return True
    halt(m, BAD_INDEX, subject, index)
    return False


cdef double evaluate(Machine* m, const Node* node) noexcept nogil:
    """Any node but WITHIN, which `value` does itself."""
    if node.op >= ELEMENT:
        m.operations += 1 if node.op == ELEMENT else 1 + (node.b >> 8)
        return on_array(m, node, value(m, node.c))
    return compound(m, node)


cdef inline double greatest_cell(const Machine* m, const Node* node) noexcept nogil:
    cdef const int* lists = m.program.lists
    cdef double result = -INFINITY, other
    cdef int at
    for at in range(node.a, node.b):
        other = m.cells[lists[at]]
        result = other if other > result else result
    return result


cdef double compound(Machine* m, const Node* node) noexcept nogil:
    cdef const int* lists = m.program.lists
    cdef double result, other
    cdef int at, op = node.op
    cdef int64_t whole
    m.operations += 1
    if op == SUM_OF_SLOTS:
        whole = 0
        for at in range(node.a, node.b):
            whole += m.slots[lists[at]]
        return whole
    elif op == MAX_OF_CELLS:
        return greatest_cell(m, node)
    elif op == AND:
        for at in range(node.a, node.b):
            if value(m, lists[at]) == 0:
                return 0
        return 1
    elif op == OR:
        for at in range(node.a, node.b):
            if value(m, lists[at]) != 0:
                return 1
        return 0
    elif op == SUM:
        result = 0
        for at in range(node.a, node.b):
            result += value(m, lists[at])
        return checked(m, result)
    elif op == PRODUCT:
        result = 1
        for at in range(node.a, node.b):
            result *= value(m, lists[at])
        return checked(m, result)
    elif op == MIN:
        result = INFINITY
        for at in range(node.a, node.b):
            other = value(m, lists[at])
            result = other if other < result else result
        return result
    elif op == MAX:
        result = -INFINITY
        for at in range(node.a, node.b):
            other = value(m, lists[at])
            result = other if other > result else result
        return result
    elif op == NOT:
        return value(m, node.a) == 0
    elif op == ITE:
        return value(m, node.b if value(m, node.a) != 0 else node.c)
    elif op == GAIN:
        return 1 + value(m, node.a) * value(m, node.b) / max(value(m, node.c), 1e-300)
    elif op == TABLE:
        result = value(m, node.c)
        return m.program.numbers[node.a + <int>result] if is_index(m, result, node.b, NONE) else 0
    elif op == LOOKUP:
        return look_up(m, node.a)
    if SUBTRACT <= op <= LOG:
        result = value(m, node.a)
        return binary(m, op, result, value(m, node.b))
    return uncommon(m, node)


cdef inline double binary(Machine* m, int op, double left, double right) noexcept nogil:
    if op == SUBTRACT:
        return checked(m, left - right)
    elif op == EQ:
        return left == right
    elif op == NE:
        return left != right
    elif op == LT:
        return left < right
    elif op == LE:
        return left <= right
    elif op == GT:
        return left > right
    elif op == GE:
        return left >= right
    elif op == POW:
        return checked(m, pow(left, right))
    elif op == LOG:
        return checked(m, logarithm(left, right))
    if right == 0:
        halt(m, DIVISION_BY_ZERO, 0, left)
        return 0
    return checked(m, left / right) if op == DIVIDE else fmod(left, right)


cdef double logarithm(double x, double base) noexcept nogil:
    """Exact on whole powers, since the result may be truncated."""
    cdef double result = log(x) / log(base) if base != 0 else INFINITY, nearest = floor(result + 0.5)
    return nearest if pow(base, nearest) == x and base != 1 else result


cdef inline double look_up(Machine* m, int otherwise) noexcept nogil:
    cdef uint64_t key = mix(m.run.hash) | 1
    cdef uint64_t at = key >> 1
    while True:
        at &= m.program.lookup_mask
        if m.program.lookup[at].key == key:
            return m.program.lookup[at].value
        if m.program.lookup[at].key == 0:
            return value(m, otherwise)
        at += 1


cdef inline double search(const double* keys, int size, double key) noexcept nogil:
    cdef int low = 0, high = size
    while low < high:
        if keys[(low + high) >> 1] < key:
            low = ((low + high) >> 1) + 1
        else:
            high = (low + high) >> 1
    return keys[size + (low if low < size and keys[low] == key else size)]


cdef double uncommon(Machine* m, const Node* node) noexcept nogil:
    cdef const Timer* timer
    cdef double x
    if node.op == TIME:
        return m.run.epoch + m.run.now
    if node.op == AGE or node.op == HAZARD:
        if m.status[node.a] < 0 or m.program.clocks[node.a].pool != NONE:
            return 0
        timer = &m.timers[m.program.clocks[node.a].place]
        x = m.run.now - timer.born
        return x if node.op == AGE else min(cumulative_hazard(&timer.law, x), 1e3)
    if node.op == KEYED:
        return search(&m.program.numbers[node.a], node.b, value(m, node.c))
    if node.op == SUMMAX:
        return sum_greatest_operands(m, node)
    if node.op == PICK:
        x = value(m, node.c)
        return value(m, m.program.lists[node.a + <int>x]) if is_index(m, x, node.b - node.a, NONE) else 0
    x = value(m, node.a)
    if node.op == NEG:
        return -x
    if node.op == FLOOR:
        return floor(x)
    if node.op == CEIL:
        return ceil(x)
    if node.op == ABS:
        return fabs(x)
    if node.op == LN:
        return log(max(x, 1e-300))
    return (x > 0) - (x < 0)


cdef int descending(const void* first, const void* second) noexcept nogil:
    cdef double x = (<const double*>first)[0], y = (<const double*>second)[0]
    return (x < y) - (x > y)


cdef double sum_greatest(double* values, int count, double k) noexcept nogil:
    cdef double total = 0
    cdef int at
    qsort(values, count, sizeof(double), descending)
    for at in range(<int>max(0.0, min(k, <double>count))):
        total += values[at]
    return total


cdef double sum_greatest_operands(Machine* m, const Node* node) noexcept nogil:
    cdef double* values = m.sorting
    cdef int at, count = node.b - node.a
    m.sorting += count  # the operands may sort too
    for at in range(count):
        values[at] = value(m, m.program.lists[node.a + at])
    m.sorting = values
    return checked(m, sum_greatest(values, count, value(m, node.c)))


cdef double on_array(Machine* m, const Node* node, double argument) noexcept nogil:
    cdef const int* array = &m.slots[node.a]
    cdef int size = node.b, op = node.op, at, best, count
    cdef double total = 0
    if op == FSTEQ:
        at = first_nonzero(m, node.a, size, 0) if argument != 0 else 0
        while at < size and array[at] != argument:
            at += 1
        return at if at < size else -1
    if op == FSTEXCLUDE:
        return first_other(m, node.a, size, argument)
    if op == LSTEQ:
        at = size - 1
        while at >= 0 and array[at] != argument:
            at -= 1
        return at
    if op == RNDEQ:
        for at in range(size):
            m.sorting[at] = array[at] == argument
            total += m.sorting[at]
        return choose(m, m.sorting, size, total) if total > 0 else -1
    if op == CONSEC:
        at = count = 0
        while at < size and count < argument:
            at, count = first_nonzero(m, node.a, size, at), 0
            while at < size and array[at]:
                at, count = at + 1, count + 1
        return count >= argument and size > 0
    if op == SUMKMAX:
        for at in range(size):
            m.sorting[at] = array[at]
        return sum_greatest(m.sorting, size, trunc(argument))
    if not is_index(m, argument, size, node.a):
        return 0
    best = <int>argument
    if op == ELEMENT:
        return array[best]
    if op == BROKEN:
        join_queue(m, node.a, size, best)
        return 0
    for at in range(best, size):
        total += array[at]
        if (array[at] < array[best]) if op == MINFROM else (array[at] > array[best]):
            best = at
    return total if op == SUMFROM else best


cdef void join_queue(Machine* m, int first, int size, int newcomer) noexcept nogil:
    """The side effect of `broken`, which lands with the transition's other writes."""
    cdef int slot
    for slot in range(first, first + size):
        if slot == first + newcomer:
            queue_write(m, slot, 1)
        elif m.slots[slot] != 0:
            queue_write(m, slot, <int64_t>m.slots[slot] + 1)


cdef void refresh_cells(Machine* m) noexcept nogil:
    cdef int word, index
    cdef const Cell* cell
    cdef double new
    for word in range((m.program.shape.cells + 63) >> 6):
        while m.stale_cells[word]:
            index = 64 * word + lowest_bit(m.stale_cells[word])
            m.stale_cells[word] &= m.stale_cells[word] - 1
            cell = &m.program.cells[index]
            m.operations += 1
            if cell.kind == MAX_CELL:
                new = greatest_cell(m, &m.program.nodes[cell.operand >> 2])
            else:
                new = value(m, cell.operand)
            if new != m.cells[index]:
                change_cell(m, index, new)
    m.has_stale_cells = False
