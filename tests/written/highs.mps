NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  r0      
 G  r1      
 L  r2      
 E  r3      
 L  r4      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    c0        Obj       5
    c0        r0        2
    c0        r1        -1
    c0        r2        -1
    c1        Obj       4
    c1        r0        3
    MARK0001  'MARKER'                 'INTEND'
    c2        Obj       3
    c2        r0        1
    c2        r3        1
    c3        Obj       -2
    c3        r1        1
    c3        r2        1
    MARK0002  'MARKER'                 'INTORG'
    c4        Obj       1
    c4        r0        1
    c4        r3        1
    c4        r4        1
    MARK0003  'MARKER'                 'INTEND'
    c5        Obj       0.5
    c5        r2        1
    MARK0004  'MARKER'                 'INTORG'
    c6        Obj       0
    MARK0005  'MARKER'                 'INTEND'
    c7        Obj       1
    c7        r3        1
    MARK0006  'MARKER'                 'INTORG'
    c8        Obj       1
    c8        r4        -1
    MARK0007  'MARKER'                 'INTEND'
    c9        Obj       9.9999999999999995e-08
    c9        r3        9.9999999999999995e-07
RHS
    RHS_V     Obj       -10
    RHS_V     r0        25
    RHS_V     r1        -4
    RHS_V     r2        2
    RHS_V     r3        9
    RHS_V     r4        8
RANGES
    RANGE     r2        11
BOUNDS
 LI BOUND     c0        -3
 UI BOUND     c0        7
 BV BOUND     c1      
 LO BOUND     c2        -2
 UP BOUND     c2        4.5
 FR BOUND     c3      
 LI BOUND     c4        0
 MI BOUND     c5      
 UP BOUND     c5        -1
 BV BOUND     c6      
 FX BOUND     c7        2
 MI BOUND     c8      
 UI BOUND     c8        -2
 UP BOUND     c9        1000000
ENDATA
