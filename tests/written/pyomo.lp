\* Source Pyomo model name=unknown *\

max 
o:
+10 ONE_VAR_CONSTANT
+5 x(_x(0_1)_)
+4 x(_b(x)_)
+3 x(c)
-2 x(f)
+1 x(gen)
+0.5 x(e1)
+1 x(fixed)
+1 x(neg)
+1e-07 x(tiny)

s.t.

c_u_c(1)_:
+2 x(_x(0_1)_)
+3 x(_b(x)_)
+1 x(c)
+1 x(gen)
<= 25

c_l_c(2)_:
-1 x(_x(0_1)_)
+1 x(f)
>= -4

r_l_c(3)_:
-1 x(_x(0_1)_)
+1 x(f)
+1 x(e1)
>= -9

r_u_c(3)_:
-1 x(_x(0_1)_)
+1 x(f)
+1 x(e1)
<= 2

c_e_c(4)_:
+1 x(c)
+1 x(gen)
+1 x(fixed)
+1e-06 x(tiny)
= 9

c_u_c(5)_:
+1 x(gen)
-1 x(neg)
<= 8

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   -3 <= x(_x(0_1)_) <= 7
   0 <= x(_b(x)_) <= 1
   -2 <= x(c) <= 4.5
   -inf <= x(f) <= +inf
   0 <= x(gen) <= +inf
   -inf <= x(e1) <= -1
   2 <= x(fixed) <= 2
   -inf <= x(neg) <= -2
   0 <= x(tiny) <= 1000000.0
general
  x(_x(0_1)_)
  x(gen)
  x(neg)
binary
  x(_b(x)_)
end
