"""What generated code calls, and where it finds what it reads: see pyfig.codegen."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from pyfig._ext.clocks cimport draw_undrawn, expire, pick_member, review_known, review_touched
from pyfig._ext.evaluate cimport change_cell, evaluate, first_other, refresh_cells, set_bit
from pyfig._ext.laws cimport Law, is_valid, never_expires
from pyfig._ext.machine cimport Header, Timer, poll
from pyfig._ext.step cimport carry_out, next_clock, observe
from pyfig._ext.tables cimport NONE


cdef double try_node(Machine* m, int64_t node) noexcept nogil:
    """NaN in place of a model error, which is the interpreter's to report."""
    cdef int reason = m.halt
    cdef double result = evaluate(m, &m.program.nodes[node])
    if m.halt == reason:
        return result
    m.halt = reason
    return NAN


cdef void mark_stale(Machine* m, int cell) noexcept nogil:
    set_bit(m.stale_cells, cell)


cdef void refresh(Machine* m) noexcept nogil:
    m.transition = NONE
    refresh_cells(m)


cdef int64_t is_law(double a, double b, double c, int64_t kind) noexcept nogil:
    cdef Law law = Law(a, b, c, kind)
    return is_valid(&law) or never_expires(&law)


def helpers():
    """Their addresses, by the names that the generated code uses."""
    return {
        "try_node": <size_t>&try_node, "mark_stale": <size_t>&mark_stale, "is_law": <size_t>&is_law,
        "change_cell": <size_t>&change_cell, "refresh_cells": <size_t>&refresh,
        "review_touched": <size_t>review_touched, "expire": <size_t>expire, "observe": <size_t>observe,
        "review_known": <size_t>review_known, "first_other": <size_t>&first_other,
        "draw_undrawn": <size_t>draw_undrawn, "next_clock": <size_t>next_clock, "poll": <size_t>&poll,
        "pick_member": <size_t>&pick_member, "carry_out": <size_t>carry_out,
    }


def offsets():
    """Of the fields that generated code uses, in the machine and in the header of a state."""
    cdef Machine m
    cdef Header run
    in_machine = {
        "halt": <size_t>&m.halt, "steps": <size_t>&m.steps, "next_poll": <size_t>&m.next_poll,
        "bits": <size_t>&m.rng.bits, "edges": <size_t>m.rng.exponential.edge, "fired": <size_t>&m.fired,
        "undrawn_count": <size_t>&m.undrawn_count, "deadline": <size_t>&m.deadline, "chose": <size_t>&m.chose,
        "elapsed": <size_t>&m.elapsed, "reward": <size_t>&m.reward, "cutoff": <size_t>&m.cutoff,
        "endings": <size_t>&m.endings, "has_endings": <size_t>&m.has_endings,
        "regeneration": <size_t>&m.regeneration,
    }
    in_header = {
        "importance": <size_t>&run.importance, "target": <size_t>&run.target, "now": <size_t>&run.now,
        "epoch": <size_t>&run.epoch, "hash": <size_t>&run.hash, "heap_size": <size_t>&run.heap_size,
        "thinned": <size_t>&run.thinned, "instant_steps": <size_t>&run.instant_steps,
        "furthest": <size_t>&run.furthest,
    }
    cdef Timer timer
    in_timer = {
        "law": <size_t>&timer.law.a, "kind": <size_t>&timer.law.kind, "born": <size_t>&timer.born,
        "expiry": <size_t>&timer.expiry, "clock": <size_t>&timer.clock, "timer_size": <size_t>(&timer + 1),
    }
    parts = (in_machine, <size_t>&m), (in_header, <size_t>&run), (in_timer, <size_t>&timer)
    return {name: at - start for fields, start in parts for name, at in fields.items()}


cdef tuple layout_of(const Machine* m):
    """In the order of pyfig.codegen.tables.Layout."""
    addresses = (
        <size_t>m.loads, <size_t>m.timers, <size_t>m.cells, <size_t>m.since, <size_t>m.pool_bits,
        <size_t>m.trees, <size_t>m.heap, <size_t>m.status, <size_t>m.slots, <size_t>m.nonzero,
        <size_t>m.bounds, <size_t>m.changed,
    )
    return (*[at - <size_t>m.run if at else None for at in addresses], m.reward_kind, m.regenerates)
