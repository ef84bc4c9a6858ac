"""The tree rewritten into a few kinds of node, so that no dependency is left.

A dependent is failed while it has failed by itself or its trigger is failed, which is an OR gate. That keeps
the two independent, and is all that is needed unless a gate above can tell the order of failures. There the
trigger passes through a delay, which follows it only once all gates have settled. Where the failure is for
good, the delay breaks the event itself, whose clock then stops.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from pyfig.datatypes import dataclass
from pyfig.formats.elaboration.errors import Report, quoted
from pyfig.formats.galileo.cycles import without_cycles
from pyfig.formats.galileo.dormancy import Dormancy
from pyfig.formats.galileo.graphs import graph_of, in_order, loops, reached, reverse
from pyfig.formats.galileo.nodes import Kind, Node
from pyfig.formats.galileo.tree import DEPENDENCIES, GATES, RESTRICTIONS, SPARES, Event, Gate, Tree
from pyfig.formats.galileo.wiring import Names
from pyfig.formats.source import Token


@dataclass(frozen=True)
class Circuit:
    nodes: list[Node]  # each gate after its inputs, and the delays last, in the order in which they fire
    outer: dict[str, Node]  # what the tree's names mean
    inner: dict[str, Node]  # the same without the dependencies that only hold them failed


def build_circuit(tree: Tree, dormancy: Dormancy, names: Names, report: Report) -> Circuit:
    return _Rewriter(tree, dormancy, names).circuit(report)


class _Rewriter:
    def __init__(self, tree: Tree, dormancy: Dormancy, names: Names) -> None:
        self._tree, self._names = tree, names
        self._nodes: list[Node] = []
        causes = reverse(tree.beneath())  # from each node to those that fail with it
        for _, gate in tree.of_kind("fdep", "pdep"):
            causes[gate.inputs[0]] += gate.inputs[1:]
        self._loops = loops(causes)
        sharing = {name for users in tree.shared_spares.values() for name in users}
        claims = (way.claim for ways in dormancy.activators.values() for way in ways)
        self._claiming = sharing | {claim[0] for claim in claims if claim}
        self._order_matters = reached(reverse(causes), self._watched())
        for users in tree.shared_spares.values():
            for user, rival in pairwise([*users, users[0]]):
                causes[user].append(rival)
        self._restorable = reached(causes, tree.repaired)

    def _watched(self) -> Iterable[str]:
        """The nodes for which it can matter in which order they fail."""
        for name, gate in self._tree.gates.items():
            if gate.kind in ("pand", "por", "fxdep", *RESTRICTIONS) or name in self._claiming:
                yield from gate.inputs
            elif gate.kind == "repairbox_fcfs":
                yield from (each for each in gate.inputs if self._tree.events[each].probability)

    def circuit(self, report: Report) -> Circuit:
        tree = self._tree
        inner = {name: self._event(name, event) for name, event in tree.events.items()}
        inner |= {name: self._own_node(name, "vote") for name, _ in tree.of_kind(*GATES)}
        outer = dict(inner)
        links = [
            link
            for name, gate in tree.of_kind(*DEPENDENCIES)
            for link in self._links(name, gate, inner, outer, report)
        ]
        report.raise_errors()
        for node, source in links:
            node.inputs.append(outer[source] if isinstance(source, str) else source)
        for name, gate in tree.of_kind(*GATES):
            self._connect(inner[name], name, gate, [outer[each] for each in gate.inputs])
        for node in self._nodes:
            node.inputs = list(dict.fromkeys(node.inputs))
        self._nodes += without_cycles(self._nodes, self._names)
        return Circuit(self._in_order(inner), outer, inner)

    def _add(self, node: Node) -> Node:
        self._nodes.append(node)
        return node

    def _own_node(self, name: str, kind: Kind) -> Node:
        return self._add(Node(self._names.own(name), self._tree.at(name), kind, name in self._restorable))

    def _helper(self, owner: str, role: str, at: Token, kind: Kind, is_restorable: bool) -> Node:
        return self._add(Node(self._names.fresh(f"{owner}.{role}"), at, kind, is_restorable))

    def _event(self, name: str, event: Event) -> Node:
        node = self._own_node(name, "event")
        node.event, node.is_restorable = event, name in self._tree.repaired
        if event.probability and name in self._order_matters:
            # A failure at time 0 takes its turn among the dependent ones.
            cause = self._helper(name, "at_start", event.at, "event", False)
            cause.event, node.event = (
                Event(event.at, probability=event.probability),
                replace(event, probability=0),
            )
            node.inputs.append(delay := self._helper(name, "start", event.at, "delay", False))
            delay.inputs.append(cause)
        return node

    def _links(
        self, name: str, gate: Gate, inner: dict[str, Node], outer: dict[str, Node], report: Report
    ) -> Iterable[tuple[Node, Node | str]]:
        """The inputs that a dependency adds. Its trigger goes by name, as that may yet become a dependent."""
        trigger, *dependents = gate.inputs
        can_end = trigger in self._restorable
        source: Node | str = trigger
        if gate.probability < 1:
            source = self._own_node(name, "coin")
            source.probability, source.is_restorable = gate.probability, can_end
            yield source, trigger
        for each in dependents:
            is_looped = gate.kind != "fxdep" and self._loops[each] == self._loops[trigger]
            if is_looped and can_end:
                report.error(
                    gate.at,
                    f"{quoted(trigger)} and {quoted(each)} would hold each other failed after a repair; "
                    "use `fxdep`, which breaks an event until it is mended",
                )
            cause = source
            if is_delayed := each in self._order_matters:
                cause = self._helper(name, each, gate.at, "delay", can_end)
                yield cause, source
            is_final = each in self._tree.events and not (can_end or inner[each].is_restorable)
            if gate.kind == "fxdep" or (is_delayed and is_final):
                yield inner[each], cause
                continue
            if outer[each] is inner[each]:
                outer[each] = self._helper(each, "failed", inner[each].at, "vote", each in self._restorable)
                outer[each].inputs.append(inner[each])
            yield outer[each], cause

    def _connect(self, node: Node, name: str, gate: Gate, inputs: list[Node]) -> None:
        if len(inputs) > 1 and gate.kind == "pand":
            first = inputs[0]
            for count, second in enumerate(inputs[1:-1], 2):
                can_end = first.is_restorable or second.is_restorable
                pair, first = [first, second], self._helper(name, f"first_{count}", gate.at, "pand", can_end)
                first.inputs = pair
            node.kind, node.inputs = "pand", [first, inputs[-1]]
        elif len(inputs) > 1 and gate.kind == "por":
            others = inputs[1]
            if len(inputs) > 2:
                can_end = any(each.is_restorable for each in inputs[1:])
                others = self._helper(name, "others", gate.at, "vote", can_end)
                others.inputs = inputs[1:]
            node.kind, node.inputs = "por", [inputs[0], others]
        elif gate.kind in SPARES and name in self._claiming:
            node.kind, node.inputs = "spare", inputs
        else:  # a spare gate whose claims change nothing is an AND
            node.inputs, node.needed = inputs, gate.needed or len(inputs)

    def _in_order(self, inner: dict[str, Node]) -> list[Node]:
        """Gates that share a spare keep the file's order, unless one has to wait for the other's output."""
        nodes = {node.name: node for node in self._nodes}
        settling = [node for node in self._nodes if node.kind != "delay"]
        waits = [(each.name, node.name) for node in settling for each in node.inputs if each.kind != "delay"]
        sharing = self._tree.shared_spares.values()
        if turns := [(inner[a].name, inner[b].name) for users in sharing for a, b in pairwise(users)]:
            loop_of = loops(graph_of(waits + turns))
            waits += [(first, second) for first, second in turns if loop_of[first] != loop_of[second]]
        graph = graph_of(waits, (node.name for node in settling))
        order = in_order(graph, lambda name: nodes[name].at.offset)
        delays = sorted(
            (node for node in self._nodes if node.kind == "delay"), key=lambda node: node.at.offset
        )
        return [*(nodes[name] for name in order), *delays]
