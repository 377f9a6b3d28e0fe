NAME
ROWS
 N  OBJ
 G  r0
COLUMNS
    x0        OBJ                  1
    x0        r0                   1
RHS
    RHS       r0                   2
BOUNDS
 MI BND       x0
 UP BND       x0                   1
ENDATA
