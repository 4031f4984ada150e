\ File written by HiGHS .lp file handler
max
 obj: +5 c0 +4 c1 +3 c2 -2 c3 +1 c4 +0.5 c5 +1 c7 +1 c8 +9.9999999999999995e-08 c9  +10
st
 r0: +2 c0 +3 c1 +1 c2 +1 c4 <= +25
 r1: -1 c0 +1 c3 >= -4
 r2lo: -1 c0 +1 c3 +1 c5 >= -9
 r2up: -1 c0 +1 c3 +1 c5 <= +2
 r3: +1 c2 +1 c4 +1 c7 +9.9999999999999995e-07 c9 = +9
 r4: +1 c4 -1 c8 <= +8
bounds
 -3 <= c0 <= 7
 c1 <= 1
 -2 <= c2 <= 4.5
 c3 free
 -inf <= c5 <= -1
 c6 <= 1
 c7 = 2
 -inf <= c8 <= -2
 c9 <= 1000000
bin
 c1
 c6
gen
 c0
 c4
 c8
semi
end
