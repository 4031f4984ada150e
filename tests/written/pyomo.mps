* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  o
 L  c_u_c(1)_
 G  c_l_c(2)_
 G  r_l_c(3)_
 L  r_u_c(3)_
 E  c_e_c(4)_
 L  c_u_c(5)_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(_b(x)_) o 4
     x(_b(x)_) c_u_c(1)_ 3
     x(c) o 3
     x(c) c_u_c(1)_ 1
     x(c) c_e_c(4)_ 1
     x(e1) o 0.5
     x(e1) r_l_c(3)_ 1
     x(e1) r_u_c(3)_ 1
     x(f) o -2
     x(f) c_l_c(2)_ 1
     x(f) r_l_c(3)_ 1
     x(f) r_u_c(3)_ 1
     x(fixed) o 1
     x(fixed) c_e_c(4)_ 1
     x(gen) o 1
     x(gen) c_u_c(1)_ 1
     x(gen) c_e_c(4)_ 1
     x(gen) c_u_c(5)_ 1
     x(neg) o 1
     x(neg) c_u_c(5)_ -1
     x(tiny) o 9.9999999999999995e-08
     x(tiny) c_e_c(4)_ 9.9999999999999995e-07
     x(_x(0_1)_) o 5
     x(_x(0_1)_) c_u_c(1)_ 2
     x(_x(0_1)_) c_l_c(2)_ -1
     x(_x(0_1)_) r_l_c(3)_ -1
     x(_x(0_1)_) r_u_c(3)_ -1
     ONE_VAR_CONSTANT o 10
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_c(1)_ 25
     RHS c_l_c(2)_ -4
     RHS r_l_c(3)_ -9
     RHS r_u_c(3)_ 2
     RHS c_e_c(4)_ 9
     RHS c_u_c(5)_ 8
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 BV BOUND x(_b(x)_)
 LO BOUND x(c) -2
 UP BOUND x(c) 4.5
 MI BOUND x(e1)
 UP BOUND x(e1) -1
 FR BOUND x(f)
 LO BOUND x(fixed) 2
 UP BOUND x(fixed) 2
 LI BOUND x(gen) 0
 UI BOUND x(gen) 10E20
 LI BOUND x(neg) -10E20
 UI BOUND x(neg) -2
 LO BOUND x(tiny) 0
 UP BOUND x(tiny) 1000000
 LI BOUND x(_x(0_1)_) -3
 UI BOUND x(_x(0_1)_) 7
ENDATA
