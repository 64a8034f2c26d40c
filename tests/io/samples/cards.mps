A title                                                                 CARD0000
NAME          MIXED                                                     CARD0001
OBJNAME                                                                 CARD0002
    cost                                                                CARD0003
ROWS                                                                    CARD0004
 N  other                                                               CARD0005
 N  cost                                                                CARD0006
 G  row one                                                             CARD0007
COLUMNS                                                                 CARD0008
    M1        'MARKER'                 'INTORG'                         CARD0009
    x 1       cost      1.0D0          row one   1                      CARD0010
    M2        'MARKER'                 'INTEND'                         CARD0011
    x 2       cost      2                                               CARD0012
              row one   1              $ a comment                      CARD0013
RHS                                                                     CARD0014
              row one   1                                               CARD0015
BOUNDS                                                                  CARD0016
 BV BND       x 2                                                       CARD0017
QUADOBJ                                                                 CARD0018
    x 1       x 1       2                                               CARD0019
    x 1       x 2       -1                                              CARD0020
ENDATA                                                                  CARD0021
