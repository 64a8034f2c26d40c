* Every type of row and bound.
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  profit
 L  labour
 G  demand
 E  balance
 E  blend
 N  spare
COLUMNS
    make      profit    3.5            labour    2
    make      demand    1              spare     9
    buy       profit    -1.25          demand    1
    buy       balance   1
    store     balance   -1             blend     0.5
    trade     profit    0.5            blend     1
    rent      labour    -1
RHS
    RHS       profit    -10            labour    40
    RHS       demand    5              blend     2
RANGES
    RNG       labour    30             blend     -1.5
BOUNDS
 UP BND       make      15
 LO BND       buy       1
 MI BND       store
 UP BND       store     8
 FR BND       trade
 FX BND       rent      4
ENDATA
