# El Baz (1996), section 4: grids from corner to corner, with the three cost functions.
#
# The paper holds the destination's price at 0, and stops when its imbalance is 0.1. That is too
# early for the check, so the comparisons run to a checked 1e-2 instead.
tol: 1e-2
time_limit: 10
columns: [iterations, gap, feasibility]
suites:
  - title: Cost function 1, 48 nodes
    instances:
      - {name: 3 x 16 grid, costs: el-baz-1, grid: {rows: 3, columns: 16, corners: true, supply: 4}}
    solvers: &on-48
      - {name: R, method: relax, options: &r47 {pin: 47, omega: 1, line_search: exact}}
      - {name: G, method: gradient, options: &g47 {pin: 47, step: global}}
      - {name: tuned relax, method: relax}
      - {name: R x2, method: relax, threads: 2, schedule: [sync, async], options: *r47}
      - {name: G x2, method: gradient, threads: 2, schedule: [sync, async], options: *g47}
  - title: Cost function 1, 120 nodes
    instances:
      - {name: 3 x 40 grid, costs: el-baz-1, grid: {rows: 3, columns: 40, corners: true, supply: 4}}
    solvers: &on-120
      - {name: R, method: relax, options: &r119 {pin: 119, omega: 1, line_search: exact}}
      - {name: G, method: gradient, options: &g119 {pin: 119, step: global}}
      - {name: tuned relax, method: relax}
  - title: Cost function 2, 48 nodes
    instances:
      - {name: 3 x 16 grid, costs: el-baz-2, grid: {rows: 3, columns: 16, corners: true, supply: 1}}
    solvers: *on-48
  - title: Cost function 2, 120 nodes
    instances:
      - {name: 3 x 40 grid, costs: el-baz-2, grid: {rows: 3, columns: 40, corners: true, supply: 1}}
    solvers: *on-120
  - title: Cost function 3, 48 nodes
    instances:
      - {name: 3 x 16 grid, costs: el-baz-3, grid: {rows: 3, columns: 16, corners: true, supply: 1}}
    solvers: *on-48
  - title: Cost function 3, 120 nodes
    instances:
      - {name: 3 x 40 grid, costs: el-baz-3, grid: {rows: 3, columns: 40, corners: true, supply: 1}}
    solvers: *on-120
  # The paper's own test ends these runs, so the check may find them short of their tolerance.
  - title: Table 9
    instances:
      - {name: 3 x 12 grid, costs: el-baz-3, grid: {rows: 3, columns: 12, corners: true}}
    solvers:
      - name: R
        method: relax
        tol: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
        options: {pin: 35, stop: pin, omega: 1, line_search: exact}
