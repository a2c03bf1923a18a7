# Threads and MPI ranks on this machine, against the serial form of the same method.
# The ranks need the mpi extra.
columns: [iterations, gap, feasibility]
time_limit: 30
suites:
  - title: relax on a random graph
    repeats: 5
    instances:
      - {name: transportation 500k, transport: {sources: 25000, sinks: 25000}, costs: quadratic}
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
  - title: auto on two ranks
    repeats: 3
    columns: [iterations]
    instances:
      - {name: NETGEN-8, netgen: {preset: netgen_8_15a}, costs: &kinds [linear, mixed, ill-conditioned]}
      - {name: grid, grid: {rows: 200, columns: 200}, costs: *kinds}
      - {name: NETGEN-32, netgen: {nodes: 16384, arcs: 524288}}
      - workload: {name: [tracking, cluster, quadratic-dispatch]}
    solvers: &ranks [{name: one thread, threads: 1}, {name: 2 ranks, ranks: 2}]
  - title: auto on two ranks, two million convex arcs
    columns: [iterations]
    instances:
      - {name: NETGEN-8, netgen: {preset: netgen_8_18a}, costs: [mixed, ill-conditioned]}
    solvers: *ranks
  - title: Asynchronous eps-relax on two ranks
    time_limit: 60
    instances:
      - {name: transportation 40k, transport: {sources: 2000, sinks: 2000}, costs: quadratic}
    solvers:
      - {name: serial, method: eps-relax}
      - {name: 2 ranks, method: eps-relax, ranks: 2, schedule: async}
