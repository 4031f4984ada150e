* SCIP STATISTICS
*   Problem name     : model
*   Variables        : 10 (2 binary, 3 integer, 0 implicit integer, 5 continuous)
*   Constraints      : 5
NAME          model
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  cap[0] 
 G  r-2 
 L  band 
 E  eq 
 L  c5 
COLUMNS
    INTSTART  'MARKER'                            'INTORG'                           
    x[0,1]    cap[0]                           2  band                            -1 
    x[0,1]    Obj                              5  r-2                             -1 
    b(x)      Obj                              4  cap[0]                           3 
    gen       Obj                              1  cap[0]                           1 
    gen       c5                               1  eq                               1 
    unused    Obj                              0 
    neg       Obj                              1  c5                              -1 
    INTEND    'MARKER'                            'INTEND'                           
    c         cap[0]                           1  eq                               1 
    c         Obj                              3 
    f         band                             1  Obj                             -2 
    f         r-2                              1 
    e1        Obj                            0.5  band                             1 
    fixed     Obj                              1  eq                               1 
    tiny      eq                           1e-06  Obj                          1e-07 
RHS
    RHS       cap[0]                          25  r-2                             -4 
    RHS       band                             2  eq                               9 
    RHS       c5                               8  Obj                            -10 
RANGES
    RANGE     band                            11 
BOUNDS
 BV Bound     b(x)                               
 BV Bound     unused                             
 PL Bound     gen                                
 LO Bound     x[0,1]                          -3 
 UP Bound     x[0,1]                           7 
 MI Bound     neg                                
 UP Bound     neg                             -2 
 MI Bound     e1                                 
 UP Bound     e1                              -1 
 FR Bound     f                                  
 FX Bound     fixed                            2 
 LO Bound     c                               -2 
 UP Bound     c                              4.5 
 UP Bound     tiny                       1000000 
ENDATA