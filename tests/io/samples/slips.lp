\ Each line holds a slip or two.
Minimize cost
 - 3 chairs + 2(x+y) + 2e1 + e1 + 2025_build + tables;
\* constant term = 17.5 *\
Subject To
 a: x/2 + wind-farm + abs(x) + x−y + chiars + |x| >= 1
 b: х + x​ + x² + 1st_shift + p(1,2)#3 + 2 \cdot x
    <= 4
 c - x >= -2
 gen_08:00 + y = 1
Bounds
 x,y <= 4
 tabels free
Generals
 Chairs
End
