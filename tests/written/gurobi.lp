\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  5 x[0,1] + 4 b(x) + 3 c - 2 f + gen + 0.5 e1 + 0 unused + fixed + neg
   + 1e-07 tiny + 10 Constant
Subject To
 cap[0]: 2 x[0,1] + 3 b(x) + c + gen <= 25
 r-2: - x[0,1] + f >= -4
 band: - x[0,1] + f + e1 + Rgband = 2
 eq: c + gen + fixed + 1e-06 tiny = 9
Lazy Constraints
 R4: gen - neg <= 8
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 -3 <= x[0,1] <= 7
 -2 <= c <= 4.5
 f free
 -infinity <= e1 <= -1
 fixed = 2
 -infinity <= neg <= -2
 tiny <= 1e+06
 Rgband <= 11
 Constant = 1
Binaries
 b(x) unused
Generals
 x[0,1] gen neg
End
