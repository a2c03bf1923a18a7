# The race on quadratic costs, in De Leone's three groups. It needs the peers extra.
# PIQP and Clarabel factorise a matrix that fills in on random graphs, so they run on the smallest
# of those only. PDLP is far behind them on grids.
tol: 1e-9
time_limit: 60
baseline: peers
columns: [iterations, gap, feasibility, memory]
suites:
  - title: Small random
    time_limit: 6
    repeats: 3
    solvers: [auto, pdlp, piqp, clarabel]
    instances:
      - name: NETGEN 2^12
        netgen: {preset: netgen_8_12a}
        costs: &groups [quadratic, mixed, ill-conditioned]
      - {name: transportation 20k, transport: {sources: 1000, sinks: 1000}, costs: *groups}
  - title: Large random
    solvers: [auto, pdlp]
    instances:
      - {name: NETGEN 2^14, netgen: {preset: netgen_8_14a}, costs: *groups}
      - {name: NETGEN 2^16, netgen: {preset: netgen_8_16a}, costs: *groups}
      - {name: transportation 400k, transport: {sources: 20000, sinks: 20000}, costs: *groups}
  - title: Two million arcs
    time_limit: 100
    solvers: [auto, pdlp]
    instances:
      - {name: NETGEN 2^18, netgen: {preset: netgen_8_18a}, costs: *groups}
      - {name: transportation 2M, transport: {sources: 100000, sinks: 100000}, costs: *groups}
  - title: Grids and roads
    repeats: 3
    solvers: [auto, piqp, clarabel]
    instances:
      - {name: grid 64, grid: {rows: 64, columns: 64}, costs: *groups}
      - {name: grid 200, grid: {rows: 200, columns: 200}, costs: *groups}
      - {file: $NETRELAX_INSTANCES/linear/road_flow_01_DC_a.min, optional: true, costs: *groups}
  - title: Large grid
    time_limit: 120
    solvers: [auto, piqp]
    instances:
      - {name: grid 500, grid: {rows: 500, columns: 500}, costs: *groups}
  - title: Growth
    time_limit: 300
    solvers: [auto, pdlp]
    instances:
      - {name: 1M arcs, netgen: {preset: netgen_8_17a}, costs: quadratic}
      - name: 10M arcs
        netgen: {preset: netgen_8_20a, nodes: 1250000, arcs: 10000000, sources: 1118, sinks: 1118, supply: 1118000}
        costs: quadratic
