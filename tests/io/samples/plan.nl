g3 1 1 0	# the model of plan.mps
 5 4 1 2 1	# variables, constraints, objectives, ranges, equations
 0 0
 0 0
 0 0 0
 0 0 0 1
 0 0 0 0 0
 8 3	# terms of the constraints, and of the objective
 0 0
 0 0 0 0 0
C0	#labour
n0
C1
n0
C2
n0
C3
n0
O0 1
n10
x1
0 2.5
r
0 10 40
2 5
4 0
0 0.5 2
b
0 0 15
2 1
1 8
3
4 4
k4
2
4
6
7
J0 2
0 2
4 -1
J1 2
0 1
1 1
J2 2
1 1
2 -1
J3 2
2 0.5
3 1
G0 3
0 3.5
1 -1.25
3 0.5
