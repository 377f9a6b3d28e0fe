* An LP: the week's most profitable plan for a furniture workshop. The figures are invented.
* The rows are hours of sawing, assembly and finishing, and square metres of oak.
* Every table is sold with at least four chairs.
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  SAWING
 L  ASSEMBLY
 L  FINISH
 L  OAK
 G  SETS
COLUMNS
    TABLES    PROFIT             220   SAWING               2
    TABLES    ASSEMBLY             4   FINISH               3
    TABLES    OAK                  3   SETS                -4
    CHAIRS    PROFIT              45   SAWING               1
    CHAIRS    ASSEMBLY           1.5   FINISH             0.5
    CHAIRS    OAK                0.5   SETS                 1
    DESKS     PROFIT             200   SAWING               2
    DESKS     ASSEMBLY             5   FINISH               2
    DESKS     OAK                  2
    SHELVES   PROFIT              70   SAWING               1
    SHELVES   ASSEMBLY             1   FINISH               1
    SHELVES   OAK                  2
RHS
    RHS       SAWING             120   ASSEMBLY           200
    RHS       FINISH             110   OAK                130
BOUNDS
 UP BND       DESKS               12
 LO BND       SHELVES              5
ENDATA
