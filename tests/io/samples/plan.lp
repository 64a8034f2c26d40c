\ The model of plan.mps.
Maximize
 profit: 3.5 make - 1.25 buy + 0 store + 0.5 trade + 10
Subject To
 labour: 10 <= 2 make - rent <= 40
 demand: make + buy >= 5
 balance: buy - store = 0
 blend: 0.5 <= 0.5 store + trade <= 2
Bounds
 make <= 15
 buy >= 1
 -inf <= store <= 8
 trade free
 rent = 4
End
