"""The first-order probability of the goal from its tree of gates, where the cut sets are too many to list.

An `or` adds its inputs' probabilities and an `and` multiplies them. A k-of-n gate of like failures, j of
which have happened, has C(n - j, k - j) p^(k - j). The part of the whole that comes from the cut sets with
one failure is the product of the shares on the way down to it.

Among repairs, a gate that needs several more failures shares its part among them, and the parts are scaled by
the repairs under way. Failures that outran those would give the weights infinite variance.
"""

import math
from collections import defaultdict

from pyfig.analysis.cuts import Cuts, Failure
from pyfig.analysis.progress import Junction, Leaf, Tree, leaves_of
from pyfig.datatypes import dataclass
from pyfig.network.building import join, op
from pyfig.network.network import Network
from pyfig.system.expressions import Const, Expr


@dataclass(frozen=True)
class FirstOrder:
    """It can stand in for `Cuts`."""

    failures: tuple[Failure, ...]
    probability: Expr
    parts: tuple[Expr, ...]

    def probability_with(self, failure: int) -> Expr:
        return self.parts[failure]


def first_order(network: Network, tree: Tree, cuts: Cuts, repairs: Expr | None) -> FirstOrder | None:
    """None unless each leaf is one of the failures that the cuts have, and each vote is on leaves alone."""
    by_slots = {frozenset(network.slots_read(each.has_happened)): at for at, each in enumerate(cuts.failures)}
    failure_of = {
        id(leaf): by_slots.get(frozenset(network.slots_read(leaf.condition))) for leaf in leaves_of(tree)
    }
    if None in failure_of.values() or not _votes_on_leaves(tree):
        return None
    parts: dict[int | None, list[Expr]] = defaultdict(list)
    known: dict[int, Expr] = {}

    def of_failure(leaf: Tree) -> float:
        return cuts.failures[failure_of[id(leaf)] or 0].probability

    def probability(node: Tree) -> Expr:
        if id(node) not in known:
            if isinstance(node, Leaf):
                known[id(node)] = op("ite", node.condition, 1, of_failure(node))
            elif _is_vote(node):
                size, mean = len(node.parts), sum(map(of_failure, node.parts)) / len(node.parts)
                left = [max(node.needed - failed, 0) for failed in range(size + 1)]
                table = [math.comb(size - failed, more) * mean**more for failed, more in enumerate(left)]
                known[id(node)] = op("table", _failed(node), *table)
            else:
                known[id(node)] = join("+" if node.needed == 1 else "*", map(probability, node.parts))
        return known[id(node)]

    def share_out(node: Tree, part: Expr) -> None:
        if isinstance(node, Leaf):
            parts[failure_of[id(node)]].append(part)
            return
        size = len(node.parts)
        if _is_vote(node):
            most = 1 if repairs else size
            shares = [min(max(node.needed - at, 0), most) / max(size - at, 1) for at in range(size + 1)]
            part = op("*", part, op("table", _failed(node), *shares))
        elif repairs and node.needed > 1:
            unmet = join("+", (op("<", probability(child), 1) for child in node.parts))
            part = op("/", part, op("max", unmet, 1))
        for child in node.parts:
            share = op("/", probability(child), op("max", probability(node), 1e-300))
            share_out(child, op("*", part, share) if node.needed == 1 < size else part)

    share_out(tree, op("*", probability(tree), repairs) if repairs else probability(tree))
    own = (join("+", parts[at]) if parts[at] else Const(0) for at in range(len(cuts.failures)))
    return FirstOrder(cuts.failures, probability(tree), tuple(own))


def _is_vote(node: Junction) -> bool:
    return 1 < node.needed < len(node.parts)


def _votes_on_leaves(node: Tree) -> bool:
    if isinstance(node, Leaf):
        return True
    return all(isinstance(part, Leaf) if _is_vote(node) else _votes_on_leaves(part) for part in node.parts)


def _failed(node: Junction) -> Expr:
    return join("+", (leaf.condition for leaf in leaves_of(node)))
