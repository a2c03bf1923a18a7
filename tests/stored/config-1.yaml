title: Stored
tol: 1e-8
repeats: 2
baseline: auto
instances:
  - {name: small, netgen: {nodes: [20, 30]}, costs: quadratic}
solvers:
  - auto
  - {name: tuned, method: relax, threads: 2, schedule: sync, options: {omega: 1.2}}
