"""A Markov chain as the alias tables that the compiled step walks."""

import numpy as np

from pyfig._ext.graphs import fill_arcs
from pyfig.arrays import Floats, Records
from pyfig.network.graph import Graph
from pyfig.network.task import ChainTables

PLACE = np.dtype([("first", "i4"), ("count", "i4"), ("importance", "f8"), ("target", "f8"), ("stay", "f8")])
ARC = np.dtype([("cut", "u8"), ("below", "i4"), ("above", "i4")])


def chain_tables(graph: Graph, importance: Floats, targets: Floats, start: int | None = None) -> ChainTables:
    """With `start`, every run begins there."""
    places, arcs = _tables(graph, graph.rates, graph.exits, start)
    places["importance"] = importance
    places["target"] = targets
    return ChainTables(places, arcs)


def guided_tables(graph: Graph, plain: ChainTables, guide: Floats, haste: float) -> ChainTables:
    """Make each edge likelier in proportion to the guide at its end, and each stay shorter by `haste`."""
    weights = graph.rates / graph.exits[graph.sources] * guide[graph.destinations]
    norms = graph.row_sums(weights)
    is_led = norms > 0
    weights = np.where(is_led[graph.sources], weights, graph.rates)
    places, arcs = _tables(graph, weights, graph.exits + haste, None)
    with np.errstate(divide="ignore", invalid="ignore"):
        slowing = np.log(graph.exits / (graph.exits + haste))
        slowing[0] = 0
        # Where the guide sees no way on, the run can earn nothing, and so its weight may as well be 0.
        leave = np.where(is_led, np.log(norms) + slowing, -np.inf)
        enter = np.where(guide > 0, -np.log(guide), 0.0)
    return ChainTables(plain.places, plain.arcs, places, arcs, np.column_stack([leave, enter]), haste)


def _tables(graph: Graph, weights: Floats, exits: Floats, start: int | None) -> tuple[Records, Records]:
    edges = len(weights)
    arcs = np.zeros(edges + len(graph), ARC)
    fill_arcs(graph.offsets, graph.destinations, weights / graph.row_sums(weights)[graph.sources], arcs)
    arcs["below"][edges:] = arcs["above"][edges:] = np.arange(len(graph))  # loops, for states with no edge
    degrees = np.diff(graph.offsets)
    places = np.zeros(len(graph), PLACE)
    places["first"] = np.where(degrees > 0, graph.offsets[:-1], edges + np.arange(len(graph)))
    places["count"] = np.maximum(degrees, 1)
    places["stay"] = np.divide(1, exits, out=np.full(len(graph), np.inf), where=degrees > 0)
    if start is not None:
        places["first"][0], places["count"][0] = edges + start, 1
    return places, arcs
