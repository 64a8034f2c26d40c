min
 x[1,2] + 2 y + [ 2 x[1,2] ^ 2 - 2 x[1,2] * y ] / 2
st
 x[1,2] + y >= 1
bin
 x[1,2]
gen
 y
semi
end
