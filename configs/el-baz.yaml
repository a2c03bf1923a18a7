# El Baz (1996), section 4: grids from corner to corner, with the three cost functions.
#
# As in the paper, the destination's price is held at 0, line searches end at a surplus of 0.001, and
# a run ends when the destination's imbalance is 0.1. `tol` is that over the supply. G is the gradient
# method and R relaxation. The ranks need the mpi extra.
tol: 0.1
repeats: 3
time_limit: 20
columns: [iterations]
suites:
  - title: Tables 1 to 4, cost function 1
    tol: 0.025
    instances:
      - {name: grid, costs: el-baz-1, grid: {rows: 3, columns: [16, 24, 32, 40], corners: true, supply: 4}}
    solvers: &measured
      - {name: G, method: gradient, options: &G {pin: last, stop: pin, step: global}}
      - {name: G x2, method: gradient, threads: 2, schedule: [sync, async], options: *G}
      - name: R
        method: relax
        options: &R {pin: last, stop: pin, omega: 1, line_search: exact, accuracy: 0.001}
      - {name: R x2, method: relax, threads: 2, schedule: [sync, async], options: *R}
  - title: Tables 5 to 8, cost function 2
    instances:
      - {name: grid, costs: el-baz-2, grid: {rows: 3, columns: [16, 24, 32, 40, 48], corners: true, supply: 1}}
    solvers: *measured
  - title: Table 10, cost function 3
    instances:
      - {name: grid, costs: el-baz-3, grid: {rows: 20, columns: 64, corners: true, supply: 1}}
    solvers: *measured
  - title: Table 9
    instances:
      - {name: grid, costs: el-baz-3, grid: {rows: 3, columns: 12, corners: true, supply: 1}}
    solvers:
      - name: R
        method: relax
        tol: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
        options: {pin: last, stop: pin, omega: 1, line_search: exact}
  # Ranks and the simulator return to Python after every sweep, so they get the smaller grids.
  - title: Two ranks, cost function 1
    tol: 0.025
    instances: &first
      - {name: 48 nodes, costs: el-baz-1, grid: {rows: 3, columns: 16, corners: true, supply: 4}}
    solvers: &ranks
      - {name: G, method: gradient, options: *G}
      - {name: G 2 ranks, method: gradient, ranks: 2, schedule: [sync, async], options: *G}
      - {name: R, method: relax, options: *R}
      - {name: R 2 ranks, method: relax, ranks: 2, schedule: [sync, async], options: *R}
  - title: Two ranks, cost functions 2 and 3
    instances: &others
      - {name: 48 nodes, costs: el-baz-2, grid: {rows: 3, columns: 16, corners: true}}
      - {name: 1280 nodes, costs: el-baz-3, grid: {rows: 20, columns: 64, corners: true}}
    solvers: *ranks
  # With a delay of 0 each processor has its neighbours' last sweep, as in a synchronous run.
  - title: Modelled, cost function 1
    tol: 0.025
    repeats: 1
    columns: &model [iterations, modelled time]
    instances: *first
    solvers: &modelled
      - {name: G, method: gradient, schedule: simulated, threads: 1, options: *G}
      - {name: G, method: gradient, schedule: simulated, threads: [4, 8, 16], options: {<<: *G, delay: [0, 1]}}
      - {name: R, method: relax, schedule: simulated, threads: 1, options: *R}
      - {name: R, method: relax, schedule: simulated, threads: [4, 8, 16], options: {<<: *R, delay: [0, 1]}}
  - {title: "Modelled, cost functions 2 and 3", repeats: 1, columns: *model, instances: *others, solvers: *modelled}
