*SENSE:Maximize
NAME          t
ROWS
 N  OBJ
 L  cap_0_
 G  r_2l
 G  bandl
 L  band
 E  eq
 L  _C1
COLUMNS
    MARK      'MARKER'                 'INTORG'
    b(x)      cap_0_     3.000000000000e+00
    b(x)      OBJ        4.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    c         cap_0_     1.000000000000e+00
    c         eq         1.000000000000e+00
    c         OBJ        3.000000000000e+00
    e1        bandl      1.000000000000e+00
    e1        band       1.000000000000e+00
    e1        OBJ        5.000000000000e-01
    f         r_2l       1.000000000000e+00
    f         bandl      1.000000000000e+00
    f         band       1.000000000000e+00
    f         OBJ       -2.000000000000e+00
    fixed     eq         1.000000000000e+00
    fixed     OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    gen       cap_0_     1.000000000000e+00
    gen       eq         1.000000000000e+00
    gen       _C1        1.000000000000e+00
    gen       OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    neg       _C1       -1.000000000000e+00
    neg       OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    tiny      eq         1.000000000000e-06
    tiny      OBJ        1.000000000000e-07
    MARK      'MARKER'                 'INTORG'
    x_0,1_    cap_0_     2.000000000000e+00
    x_0,1_    r_2l      -1.000000000000e+00
    x_0,1_    bandl     -1.000000000000e+00
    x_0,1_    band      -1.000000000000e+00
    x_0,1_    OBJ        5.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       cap_0_     2.500000000000e+01
    RHS       r_2l      -4.000000000000e+00
    RHS       bandl     -9.000000000000e+00
    RHS       band       2.000000000000e+00
    RHS       eq         9.000000000000e+00
    RHS       _C1        8.000000000000e+00
BOUNDS
 BV BND       b(x)    
 LO BND       c         -2.000000000000e+00
 UP BND       c          4.500000000000e+00
 MI BND       e1      
 UP BND       e1        -1.000000000000e+00
 FR BND       f       
 FX BND       fixed      2.000000000000e+00
 LO BND       gen        0.000000000000e+00
 MI BND       neg     
 UP BND       neg       -2.000000000000e+00
 UP BND       tiny       1.000000000000e+06
 LO BND       x_0,1_    -3.000000000000e+00
 UP BND       x_0,1_     7.000000000000e+00
ENDATA
