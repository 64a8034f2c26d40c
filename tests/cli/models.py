"""Small models whose answers can be worked out by hand."""

# The optimum is 36, at doors = 2 and windows = 6.
PLAN = """Maximize
 profit: 3 doors + 5 windows
Subject To
 glass: 2 windows <= 12
 labour: 3 doors + 2 windows <= 18
Bounds
 doors <= 4
End
"""

# Demand is 10, but the two plants give at most 3 + 4. The row `spare` has no part in that.
SHORTAGE = """Minimize
 cost: east + west + other
Subject To
 demand: east + west >= 10
 permit: west <= 4
 spare: other >= 1
Bounds
 east <= 3
End
"""

# Buying and selling together gains 1 a unit. `idle` cannot take part.
ARBITRAGE = """Maximize
 gain: 3 sell - 2 buy - idle
Subject To
 stock: sell - buy = 0
Bounds
 idle <= 5
End
"""

CROSSED = "Minimize\n cost: x\nSubject To\n row: x >= 0\nBounds\n 2 <= x <= 1\nEnd\n"

INTEGER = PLAN.replace("End", "General\n doors\nEnd")

ODD_NAMES = """NAME
ROWS
 N cost
 G [red]row[/nothing]
COLUMNS
 \x1b[2Jx:smile:é cost 1 [red]row[/nothing] 1
RHS
 rhs [red]row[/nothing] 2
BOUNDS
 UP bound \x1b[2Jx:smile:é 1
ENDATA
"""

# One unit has two routes of the same cost, so the interior optimum would send half along each.
TIED_ROUTES = """p min 4 4
n 1 1
n 4 -1
a 1 2 0 1 123456789012
a 2 4 0 1 123456789012
a 1 3 0 1 123456789012
a 3 4 0 1 123456789012
"""
