NAME          plan
OBJSENSE
    MAX
ROWS
 N  OBJ
 E  total
 G  spread
 L  cap
COLUMNS
    a         OBJ                  1
    a         total                1
    a         spread               1
    b         OBJ               -0.1
    b         total                1
    b         spread              -1
    b         cap                  2
    c         OBJ       -0.3333333333333333
    c         total                1
    c         cap                  1
RHS
    RHS       total                1
    RHS       spread           -0.25
    RHS       cap                  4
    RHS       OBJ                  7
RANGES
    RNG       spread            0.75
BOUNDS
 MI BND       b
 UP BND       b                    3
 LO BND       c                   -1
 UP BND       c                    2
QUADOBJ
    a         a                   -2
    a         b                 -0.5
    b         b                   -1
ENDATA
