# The public calls on matrices, against their specialists. It needs the peers extra.
repeats: 3
time_limit: 10
baseline: peers
columns: [feasibility, memory]
suites:
  - title: Assignment
    solvers: &assigners [auto, lapcpp, lap, scipy-dense]
    instances:
      - matrix: {call: assign, kind: [random, integers, plane, clusters], rows: [200, 2000]}
      - matrix: {call: assign, kind: machol-wien, rows: 700}
      - matrix: {call: assign, kind: [random, plane], rows: 800, columns: 3000}
  - title: Small assignments
    solvers: *assigners
    instances:
      - matrix: {call: assign, kind: random, rows: 20}
      - matrix: {call: assign, kind: random, rows: 20, stack: 1000}
  - title: Transport
    solvers: [auto, pot]
    instances:
      - matrix: {kind: [clouds, clusters, embeddings], rows: [100, 500, 2000]}
      - matrix: {kind: pictures, rows: [1024, 4096]}
  - title: Entropic transport
    solvers: [auto, pot, regot]
    instances:
      - matrix: {kind: [clusters, pictures], rows: 1024, entropy: [0.1, 0.01, 0.001]}
  - title: Quadratic transport
    solvers: [auto, regot]
    instances:
      - matrix: {kind: clusters, rows: 1000, quad: [1, 30, 1000]}
  - title: Balancing
    solvers: [auto, numpy-ras]
    instances:
      - matrix: {call: balance, kind: [plain, unequal, regions, gravity], rows: 1000}
