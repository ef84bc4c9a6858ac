"""PRISM's grammar, and the actions that build its syntax as it is parsed.

It takes in more than pyfig can answer, such as LTL and nested operators, so that those are refused by name
and the rest of a file still runs. As in IOSA's grammar, binary operators are parsed as flat lists.
"""

from typing import Any, NamedTuple

from pyfig.datatypes import dataclass
from pyfig.formats.chains import parsed
from pyfig.formats.elaboration import syntax
from pyfig.formats.elaboration.errors import SourceError
from pyfig.formats.elaboration.operators import MODULO, require_count
from pyfig.formats.elaboration.syntax import Node
from pyfig.formats.parsing import ListBuilder, group_by_precedence
from pyfig.formats.source import Token

GRAMMAR = r"""
?start: _MODEL items | _PROPERTIES statements
items: -> empty
    | items item -> append
?item: TYPE | definition | module | rewards
    | "global" variable -> first
    | "init" expr "endinit" -> initial
statements: -> empty
    | statements statement -> append
    | statements ";" -> first
?statement: definition
    | expr -> unnamed
    | STRING ":" expr -> named

?definition: "const" NAME constant_value ";" -> untyped_constant
    | "const" NAME NAME constant_value ";" -> constant
    | FORMULA NAME "=" expr SEMICOLON -> formula
    | LABEL STRING "=" expr SEMICOLON -> formula
?constant_value: "=" expr | -> nothing

module: "module" NAME members "endmodule"
    | "module" NAME "=" NAME "[" renamings "]" "endmodule" -> renamed
renamings: renaming -> single
    | renamings "," renaming -> append
renaming: NAME "=" NAME -> listing
members: -> empty
    | members (variable | command) -> append
variable: NAME ":" type initial_value ";"
?type: NAME | "[" expr ".." expr "]" -> listing
?initial_value: "init" expr | -> nothing
command: action expr "->" updates ";"
action: LSQB NAME? "]"
?updates: weighted | effects -> certain
weighted: update -> single
    | weighted "+" update -> append
update: expr ":" effects
?effects: assignments | LITERAL -> no_effect
assignments: assignment -> single
    | assignments "&" assignment -> append
assignment: "(" NAME "'" "=" expr ")"

rewards: REWARDS STRING? reward_items "endrewards"
reward_items: -> empty
    | reward_items reward_item -> append
reward_item: action? expr ":" expr ";"

?expr: path | path BINARY period path -> binary_path
?path: choice | UNARY period path -> unary_path
?period: test | "[" expr "," expr "]" -> listing | -> nothing
!test: (RELATION | "=") span
span: operand -> single
    | span arithmetic operand -> append
?choice: conditions -> chain
    | conditions "?" choice ":" choice -> conditional
conditions: negation -> single
    | conditions connective negation -> append
!?connective: CONNECTIVE | "&"
?negation: operands -> chain
    | NOT negation -> prefixed
operands: operand -> single
    | operands comparison operand -> append
    | operands arithmetic operand -> append
!?comparison: RELATION | "="
!?arithmetic: TIMES | "+" | "-"
?operand: signed | signed "^" operand -> power
!?signed: atom | "-" signed -> prefixed
?atom: "(" expr ")"
    | LITERAL -> literal
    | NAME -> reference
    | STRING -> quoted_name
    | FUNCTION "(" exprs RPAR -> call
    | HEAD selectors question "[" expr selectors RSQB -> operator
exprs: expr -> single
    | exprs "," expr -> append
    | (connective | PLUS) -> symbol
selectors: -> empty
    | selectors "{" expr "}" -> append
?question: test | "=" "?" -> nothing | -> nothing

LSQB: "["
RSQB: "]"
RPAR: ")"
SEMICOLON: ";"
PLUS: "+"
NOT: "!"
FORMULA: "formula"
LABEL: "label"
REWARDS: "rewards"
%declare NAME LITERAL STRING RELATION TIMES CONNECTIVE FUNCTION TYPE HEAD UNARY BINARY _MODEL _PROPERTIES
"""
LEVELS = ("=>", "<=>", "|", "&", "= == !=", "< <= > >=", "+ -", "* /")
PRECEDENCE = {operator: level for level, operators in enumerate(LEVELS) for operator in operators.split()}
NUMERIC_FUNCTIONS = ("min", "max", "floor", "ceil", "round", "pow", "mod", "log")
CONSTANT_TYPES = {"rate": "double", "prob": "double"}  # old spellings


class Module(NamedTuple):
    at: Token
    members: list[syntax.Declaration | parsed.Command]


class Renamed(NamedTuple):
    at: Token
    base: Token
    pairs: list[tuple[Token, Token]]


class Initial(NamedTuple):
    condition: Node


class Statement(NamedTuple):
    """A property, as an expression."""

    name: str | None
    node: Node


@dataclass(frozen=True)
class Temporal(syntax.Unsupported):
    """`at` is the operator's letter."""

    left: Node | None
    period: syntax.Bound | tuple[Node, Node] | None
    right: Node


@dataclass(frozen=True)
class Operator(syntax.Unsupported):
    """`P=? [ ... ]` and the like."""

    rewards: list[Node]
    bound: syntax.Bound | None
    body: Node
    filters: list[Node]  # the old form, in braces
    end: Token


@dataclass(frozen=True)
class Filter(syntax.Unsupported):
    arguments: list[Node]
    end: Token


def _finished(chain: syntax.Chain) -> Node:
    """`<=>` and `=` group to the left, a pair at a time."""
    if PRECEDENCE[chain.operators[0]] not in (PRECEDENCE["<=>"], PRECEDENCE["="]):
        return chain
    left = chain.operands[0]
    for operator, right in zip(chain.operators, chain.operands[1:], strict=True):
        if operator == "<=>":  # negating both sides requires them to be conditions
            left, right = (syntax.Call(side.at, "!", [side]) for side in (left, right))
        left = syntax.Chain(chain.at, [left, right], ["==" if operator == "<=>" else operator])
    return left


def _function(at: Token, name: str, arguments: list[Node]) -> Node:
    call = syntax.Call(at, name, arguments)
    if name == "round":
        require_count(call, 1, 1)
        return syntax.Call(at, "floor", [syntax.Chain(at, [arguments[0], syntax.Literal(at, 0.5)], ["+"])])
    if name == "mod":
        require_count(call, 2, 2)
        return call._replace(name=MODULO)
    return call


class TreeBuilder(ListBuilder):
    def initial(self, parts: list[Any]) -> Initial:
        return Initial(parts[0])

    def unnamed(self, parts: list[Any]) -> Statement:
        return Statement(None, parts[0])

    def named(self, parts: list[Any]) -> Statement:
        return Statement(parts[0].text[1:-1], parts[1])

    def untyped_constant(self, parts: list[Any]) -> syntax.Constant:
        return syntax.Constant(parts[0], "int", None, parts[1])

    def constant(self, parts: list[Any]) -> syntax.Constant:
        kind, name, value = parts
        return syntax.Constant(name, CONSTANT_TYPES.get(kind.text) or kind.text, None, value)

    def formula(self, parts: list[Any]) -> syntax.Formula:
        start, name, body, end = parts
        if start.text == "label":  # `true & body` requires a condition
            body = syntax.Chain(body.at, [syntax.Literal(name, True), body], ["&"])
        return syntax.Formula(name, (), body, start, end)

    def module(self, parts: list[Any]) -> Module:
        return Module(*parts)

    def renamed(self, parts: list[Any]) -> Renamed:
        return Renamed(*parts)

    def variable(self, parts: list[Any]) -> syntax.Declaration:
        name, kind, initial = parts
        return syntax.Declaration(name, None, kind.text if isinstance(kind, Token) else kind, initial)

    def command(self, parts: list[Any]) -> parsed.Command:
        action, guard, updates = parts
        return parsed.Command(action, action.text, guard, None, updates)

    def action(self, parts: list[Any]) -> Token:
        return parts[1] if len(parts) > 1 else Token("NAME", "", parts[0].source, parts[0].offset)

    def certain(self, parts: list[Any]) -> list[parsed.Update]:
        return [parsed.Update(None, parts[0], {})]

    def update(self, parts: list[Any]) -> parsed.Update:
        return parsed.Update(parts[0], parts[1], {})

    def no_effect(self, parts: list[Any]) -> list[syntax.Effect]:
        if parts[0].text != "true":
            raise SourceError(parts[0], "an update is `true`, or assignments as in `2.5 : (x'=1) & (y'=0)`")
        return []

    def assignment(self, parts: list[Any]) -> syntax.Effect:
        return syntax.Effect(self.reference(parts), parts[1])

    def rewards(self, parts: list[Any]) -> parsed.Structure:
        name = parts[1].text[1:-1] if len(parts) == 3 else ""
        return parsed.Structure(Token("NAME", name, parts[0].source, parts[0].offset), parts[-1])

    def reward_item(self, parts: list[Any]) -> parsed.RewardItem:
        return parsed.RewardItem(parts[0] if len(parts) == 3 else None, parts[-2], parts[-1])

    def binary_path(self, parts: list[Any]) -> Temporal:
        left, at, period, right = parts
        return Temporal(at, f"LTL, in which `{at.text}` stands inside another formula", left, period, right)

    def unary_path(self, parts: list[Any]) -> Temporal:
        return self.binary_path([None, *parts])

    def test(self, parts: list[Any]) -> syntax.Bound:
        if parts[0].text == "!=":
            raise SourceError(parts[0], "a bound cannot be `!=`")
        return syntax.Bound("=" if parts[0].text == "==" else parts[0].text, self.chain(parts[1:]))

    def chain(self, parts: list[Any]) -> Node:
        return group_by_precedence(parts[0], PRECEDENCE, _finished)

    def conditional(self, parts: list[Any]) -> syntax.Call:
        condition = self.chain(parts)
        return syntax.Call(condition.at, "?", (condition, parts[1], parts[2]))

    def symbol(self, parts: list[Any]) -> list[Node]:
        """As in `filter(+, ...)`."""
        return [self.reference(parts)]

    def call(self, parts: list[Any]) -> Node:
        at, arguments, end = parts
        if at.text == "filter":
            return Filter(at, "a filter inside an expression", arguments, end)
        if at.text == "multi":
            return syntax.Unsupported(at, "multi-objective properties")
        if at.text != "func":
            return _function(at, at.text, arguments)
        if not isinstance(arguments[0], syntax.Reference) or arguments[0].name not in NUMERIC_FUNCTIONS:
            raise SourceError(arguments[0].at, f"`func` starts with one of {', '.join(NUMERIC_FUNCTIONS)}")
        return _function(at, arguments[0].name, arguments[1:])

    def operator(self, parts: list[Any]) -> Operator:
        at, rewards, bound, body, filters, end = parts
        feature = f"nested operators, such as this `{at.text}` inside an expression"
        return Operator(at, feature, rewards, bound, body, filters, end)
