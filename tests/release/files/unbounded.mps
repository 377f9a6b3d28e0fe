NAME
ROWS
 N  OBJ
 L  r0
COLUMNS
    x0        OBJ                 -1
    x0        r0                   1
    x1        r0                  -1
RHS
    RHS       r0                   2
ENDATA
