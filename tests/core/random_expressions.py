"""Random expressions, over the variables of one module."""

from pyfig.system.expressions import ArrayOp, Const, Element, Op, Var

SIZE = 70  # past the word that the search of an array skips at once
VARIABLES = f"module M x: [-3..4]; y: [-3..4]; b: bool; v[{SIZE}]: [0..2]; endmodule"
ARRAY_FUNCTIONS = ("fsteq", "lsteq", "fstexclude", "minfrom", "maxfrom", "sumfrom", "sumkmax", "consec")


def number(rng, depth):
    """Quotients are rounded to quarters, so that the order of a sum cannot change it."""

    def several(least, most):
        return tuple(number(rng, depth - 1) for _ in range(rng.randint(least, most)))

    match rng.randrange(10) if depth > 0 else None:
        case 0:
            return Op(rng.choice(["neg", "floor", "ceil", "abs", "sgn"]), several(1, 1))
        case 1:
            return Op(rng.choice(["-", "*", "%"]), several(2, 2))
        case 2:
            inexact = Op(rng.choice(["/", "pow", "log"]), (*several(1, 1), number(rng, 0)))
            return Op("min", (Op("max", (Op("/", (Op("floor", (inexact,)), Const(4))), Const(-9))), Const(9)))
        case 3:
            return Op(rng.choice(["+", "min", "max"]), several(2, rng.choice([3, 12])))
        case 4:
            return Op("ite", (condition(rng, depth - 1), *several(2, 2)))
        case 5:
            return Op("summax", (Const(2), *several(2, 4)))
        case 6:
            return Op("pick", (Op("abs", (Var("y"),)), *several(4, 5)))
        case 7:
            return ArrayOp(rng.choice(ARRAY_FUNCTIONS), "v", Op("floor", several(1, 1)))
        case 8:
            return Element("v", Op("ceil", several(1, 1)))
        case 9:
            return condition(rng, depth - 1)
    constant = Const(rng.choice([-2, 0, 1, 2, 3, 0.5, -1.5]))
    return rng.choice([Var("x"), Var("y"), Element("v", Const(rng.randrange(SIZE))), constant])


def condition(rng, depth):
    match rng.randrange(5) if depth > 0 else rng.randrange(2, 5):
        case 0:
            parts = tuple(condition(rng, depth - 1) for _ in range(rng.choice([2, 3, 10])))
            return Op(rng.choice(["and", "or"]), parts)
        case 1:
            return Op("not", (condition(rng, depth - 1),))
        case 2:
            return Var("b")
    return Op(
        rng.choice(["==", "!=", "<", "<=", ">", ">="]), (number(rng, depth - 1), number(rng, depth - 1))
    )
