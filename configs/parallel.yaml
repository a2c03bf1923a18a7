# Threads and MPI ranks on this machine, against the serial form of the same method, and a model
# of many more processors. The ranks need the mpi extra.
columns: [iterations, gap, feasibility]
time_limit: 30
suites:
  - title: relax on a random graph
    repeats: 5
    instances:
      - {name: transportation 2M, transport: {sources: 100000, sinks: 100000}, costs: quadratic}
    solvers: &relax
      - {name: serial, method: relax}
      - {name: x2, method: relax, threads: 2, schedule: [sync, async]}
      - {name: 2 ranks, method: relax, ranks: 2, schedule: [sync, async]}
  - title: relax on a grid, which partitions well
    repeats: 3
    tol: 1e-4
    instances:
      - {name: grid 320, grid: {rows: 320, columns: 320}, costs: el-baz-3}
    solvers: *relax
  - title: gradient on a random graph
    instances:
      - {name: transportation 400k, transport: {sources: 20000, sinks: 20000}, costs: quadratic}
    solvers:
      - {name: serial, method: gradient}
      - {name: in place, method: gradient, threads: 1, schedule: async}
      - {name: x2, method: gradient, threads: 2, schedule: [sync, async]}
      - {name: 2 ranks, method: gradient, ranks: 2, schedule: async}
    baseline: [serial, in place]
  - title: Modelled, TSENG8-shaped
    tol: 1.5e-4
    columns: [iterations, modelled time]
    instances:
      - name: TSENG8
        transport: {sources: 1250, sinks: 1250, arcs: 25153, max_cost: 1000, min_quad: 5, max_quad: 10}
    solvers:
      - {name: relax, method: relax, schedule: simulated, threads: [1, 2, 4, 8, 16, 64, 256, 1024]}
  - title: Modelled, El Baz's 20 x 64 grid
    tol: 1e-1
    columns: [iterations, modelled time]
    instances:
      - {name: 20 x 64 grid, grid: {rows: 20, columns: 64, corners: true}, costs: el-baz-3}
    solvers:
      - {name: gradient, method: gradient, schedule: simulated, threads: [1, 2, 4, 8, 16, 64, 256, 1024]}
