\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: 5 x(0,1)#0 + 4 b(x)#1 + 3 c#2 - 2 f#3 + gen#4 + 0.5 _e1#5 + 0 unused#6
       + fixed#7 + neg#8 + 1e-7 tiny#9 + 10
Subject To
 cap(0)#0: 2 x(0,1)#0 + 3 b(x)#1 + c#2 + gen#4 <= 25
 rm2#1:    - x(0,1)#0 + f#3 >= -4
 band#2:   - x(0,1)#0 + f#3 + _e1#5 - Rgband#2  = 2
 _eq#3:    c#2 + gen#4 + fixed#7 + 0.000001 tiny#9  = 9
 c1#4:     gen#4 - neg#8 <= 8
Bounds
-3 <= x(0,1)#0 <= 7
 0 <= b(x)#1 <= 1
-2 <= c#2 <= 4.5
      f#3 Free
      gen#4 >= 0
 -Inf <= _e1#5 <= -1
 0 <= unused#6 <= 1
      fixed#7 = 2
 -Inf <= neg#8 <= -2
 0 <= tiny#9 <= 1000000
-11 <= Rgband#2 <= 0
Binaries
 b(x)#1  unused#6 
Generals
 x(0,1)#0  gen#4  neg#8 
End
