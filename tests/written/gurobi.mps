NAME 
OBJSENSE MAX
ROWS
 N  OBJ
 L  cap[0]  
 G  r-2     
 E  band    
 E  eq      
LAZYCONS
 L  R4      
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x[0,1]    OBJ       5
    x[0,1]    cap[0]    2
    x[0,1]    r-2       -1
    x[0,1]    band      -1
    b(x)      OBJ       4
    b(x)      cap[0]    3
    MARKER    'MARKER'                 'INTEND'
    c         OBJ       3
    c         cap[0]    1
    c         eq        1
    f         OBJ       -2
    f         r-2       1
    f         band      1
    MARKER    'MARKER'                 'INTORG'
    gen       OBJ       1
    gen       cap[0]    1
    gen       eq        1
    gen       R4        1
    MARKER    'MARKER'                 'INTEND'
    e1        OBJ       0.5
    e1        band      1
    MARKER    'MARKER'                 'INTORG'
    unused    OBJ       0
    MARKER    'MARKER'                 'INTEND'
    fixed     OBJ       1
    fixed     eq        1
    MARKER    'MARKER'                 'INTORG'
    neg       OBJ       1
    neg       R4        -1
    MARKER    'MARKER'                 'INTEND'
    tiny      OBJ       1e-07
    tiny      eq        1e-06
    Rgband    band      1
RHS
    RHS1      OBJ       -10
    RHS1      cap[0]    25
    RHS1      r-2       -4
    RHS1      band      2
    RHS1      eq        9
    RHS1      R4        8
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 LO BND1      x[0,1]    -3
 UP BND1      x[0,1]    7
 BV BND1      b(x)    
 LO BND1      c         -2
 UP BND1      c         4.5
 FR BND1      f       
 LI BND1      gen       0
 MI BND1      e1      
 UP BND1      e1        -1
 BV BND1      unused  
 FX BND1      fixed     2
 MI BND1      neg     
 UP BND1      neg       -2
 UP BND1      tiny      1000000
 UP BND1      Rgband    11
ENDATA
