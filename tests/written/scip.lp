\ SCIP STATISTICS
\   Problem name     : model
\   Variables        : 10 (2 binary, 3 integer, 0 implicit integer, 5 continuous)
\   Constraints      : 5
Maximize
 Obj: +4 b(x) +1 gen +5 x[0,1] +1 neg +0.5 e1 -2 f +1 fixed +3 c +1e-07 tiny +10
Subject to
 cap[0]: +2 x[0,1] +3 b(x) +1 c +1 gen <= +25
 r-2: -1 x[0,1] +1 f >= -4
 band_lhs: -1 x[0,1] +1 f +1 e1 >= -9
 band_rhs: -1 x[0,1] +1 f +1 e1 <= +2
 eq: +1 c +1 gen +1 fixed +1e-06 tiny = +9
 c5: +1 gen -1 neg <= +8
Bounds
 0 <= b(x) <= 1
 0 <= unused <= 1
 -3 <= x[0,1] <= 7
 -inf <= neg <= -2
 -inf <= e1 <= -1
 f free
 2 <= fixed <= 2
 -2 <= c <= 4.5
 0 <= tiny <= 1000000
Binaries
 b(x) unused
Generals
 gen x[0,1] neg
End
