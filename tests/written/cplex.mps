* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 L  cap[0]  
 G  r-2     
 L  band    
 E  eq      
 L  c1      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    x[0,1]    obj1                           -5
    x[0,1]    cap[0]                          2
    x[0,1]    r-2                            -1
    x[0,1]    band                           -1
    b(x)      obj1                           -4
    b(x)      cap[0]                          3
    MARK0001  'MARKER'                 'INTEND'
    c         obj1                           -3
    c         cap[0]                          1
    c         eq                              1
    f         obj1                            2
    f         r-2                             1
    f         band                            1
    MARK0002  'MARKER'                 'INTORG'
    gen       obj1                           -1
    gen       cap[0]                          1
    gen       eq                              1
    gen       c1                              1
    MARK0003  'MARKER'                 'INTEND'
    e1        obj1                         -0.5
    e1        band                            1
    MARK0004  'MARKER'                 'INTORG'
    unused    obj1      0
    MARK0005  'MARKER'                 'INTEND'
    fixed     obj1                           -1
    fixed     eq                              1
    MARK0006  'MARKER'                 'INTORG'
    neg       obj1                           -1
    neg       c1                             -1
    MARK0007  'MARKER'                 'INTEND'
    tiny      obj1                        -1e-7
    tiny      eq                       0.000001
RHS
    rhs       obj1                           10
    rhs       cap[0]                         25
    rhs       r-2                            -4
    rhs       band                            2
    rhs       eq                              9
    rhs       c1                              8
RANGES
    rng       band                           11
BOUNDS
 LO bnd       x[0,1]                         -3
 UP bnd       x[0,1]                          7
 BV bnd       b(x)    
 LO bnd       c                              -2
 UP bnd       c                             4.5
 FR bnd       f       
 LI bnd       gen       0
 MI bnd       e1      
 UP bnd       e1                             -1
 BV bnd       unused  
 FX bnd       fixed                           2
 MI bnd       neg     
 UP bnd       neg                            -2
 UP bnd       tiny                      1000000
ENDATA
