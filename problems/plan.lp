\ Two mills supply two towns. The optimum is 190.
Minimize
 freight: 4 ship_A_X + 6.5 ship_A_Y + 5 ship_B_X + 3 ship_B_Y
Subject To
 mill_A: ship_A_X + ship_A_Y <= 40
 mill_B: ship_B_X + ship_B_Y <= 15
 town_X: ship_A_X + ship_B_X >= 20
 town_Y: ship_A_Y + ship_B_Y >= 25
End
