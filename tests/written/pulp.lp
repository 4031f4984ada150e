\* t *\
Maximize
OBJ: 4 b(x) + 3 c + 0.5 e1 - 2 f + fixed + gen + neg + 1e-07 tiny + 5 x_0,1_
Subject To
_C1: gen - neg <= 8
band: e1 + f - x_0,1_ <= 2
bandl: e1 + f - x_0,1_ >= -9
cap_0_: 3 b(x) + c + gen + 2 x_0,1_ <= 25
eq: c + fixed + gen + 1e-06 tiny = 9
r_2l: f - x_0,1_ >= -4
Bounds
 -2 <= c <= 4.5
 -inf <= e1 <= -1
 f free
 fixed = 2
 0 <= gen
 -inf <= neg <= -2
 tiny <= 1000000
 -3 <= x_0,1_ <= 7
Generals
gen
neg
x_0,1_
Binaries
b(x)
End
