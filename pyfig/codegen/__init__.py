"""Machine code for the timed steps of one program, made by LLVM once a run is long enough to repay it.

The core interprets tables, and most of a step goes into finding out what the step has to do. Here that is
found once: a branch of a timed transition becomes a function that evaluates its listeners' guards, writes the
variables, reviews the clocks and refreshes the cells. Branches of like components differ only in constants,
so they share one function and each has a row of parameters. One more function runs the race of the
clocks and these steps in a loop.

A function does exactly what the interpreter would, and leaves to it whatever is random, urgent or an error.
So a run gives the same result whenever the code arrives, and also if it never does.
"""
