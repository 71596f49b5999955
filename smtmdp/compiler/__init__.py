"""Compiles a small subset of Python with LLVM. That takes milliseconds, where loading numba takes most of a second.

The subset has whole numbers of 64 bits, floats, and flat arrays of either. It has assignments, `if`, `while`,
`for ... in range` (with a constant step), `break`, `continue`, arithmetic but `**`, bit operations, comparisons,
`and`, `or` and `not` on truth values, `abs`, `min`, `max`, `len`, `int` and `float`, constants of the module, and
calls of methods. A variable keeps the type of its first value. A function returns a whole number.

The machine code does what Python would, or else *gives up*: on an overflow, an index that is negative or out of range,
a divisor that is 0 or a negative whole number, a `raise`, or a call of a method that it has not translated. So it can
neither compute a wrong number nor touch foreign memory.
"""
