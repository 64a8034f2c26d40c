NAME          MIXED
OBJNAME
    cost
ROWS
 N  other
 N  cost
 G  row one
COLUMNS
    M1        'MARKER'                 'INTORG'
    x 1       cost      1.0D0          row one   1
    M2        'MARKER'                 'INTEND'
    x 2       cost      2
              row one   1              $ a comment
RHS
              row one   1
BOUNDS
 BV BND       x 2
QUADOBJ
    x 1       x 1       2
    x 1       x 2       -1
ENDATA
