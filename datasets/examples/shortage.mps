* An infeasible LP: two depots supply three towns. The figures are invented.
* There is enough in all, but only the north depot and one narrow road reach ALTON and BREDE,
* which need 90 where 60 + 20 can arrive. The solver's proof names just those limits.
NAME          SHORTAGE
ROWS
 N  COST
 L  NORTH
 L  SOUTH
 G  ALTON
 G  BREDE
 G  CORBY
COLUMNS
    N_ALTON   COST                 4   NORTH                1
    N_ALTON   ALTON                1
    N_BREDE   COST                 6   NORTH                1
    N_BREDE   BREDE                1
    N_CORBY   COST                 9   NORTH                1
    N_CORBY   CORBY                1
    S_BREDE   COST                 5   SOUTH                1
    S_BREDE   BREDE                1
    S_CORBY   COST                 3   SOUTH                1
    S_CORBY   CORBY                1
RHS
    RHS       NORTH               60   SOUTH              100
    RHS       ALTON               50   BREDE               40
    RHS       CORBY               30
BOUNDS
 UP BND       S_BREDE             20
ENDATA
