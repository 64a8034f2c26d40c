g3 1 1 0	# minimise (x - 2 y + 1)^2 + x (y - 3) / 4 - y + z, with x + y + z + 1 >= 3 and z binary
 3 1 1 0 0
 0 1
 0 0
 0 2 0
 0 0 0 1
 1 0 0 0 0
 3 3
 0 0
 0 0 0 0 1
S0 1 priority
2 7
S4 1 scaling_factor
0 0.5
C0
n1
V3 2 2
0 1
1 -2
n1
O0 0
o54
3
o5
v3
n2
o3
o2
v0
o1
v1
n3
n4
o16
v1
d1
0 0.5
r
2 3
b
3
2 0
0 0 1
k2
1
2
J0 3
0 1
1 1
2 1
G0 3
0 0
1 0
2 1
