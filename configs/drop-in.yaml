# netrelax through other libraries' own calls. It needs the peers extra.
repeats: 5
time_limit: 30
suites:
  # Both sides get the same graph, and return NetworkX's dictionaries.
  - title: NetworkX, 50 edges
    repeats: 51
    baseline: networkx
    solvers: &graphs [as-networkx, networkx]
    instances:
      - {name: NETGEN, netgen: {nodes: 15, arcs: 50, max_flow: [false, true]}}
      - {name: grid, grid: {rows: 4, columns: 4, max_flow: [false, true]}}
  - title: NetworkX, from 10,000 edges
    repeats: 3
    baseline: networkx
    solvers: *graphs
    instances:
      - {name: NETGEN, netgen: {nodes: 1250, arcs: 10000, max_flow: [false, true]}}
      - {name: grid, grid: {rows: 51, columns: 51, max_flow: [false, true]}}
      - workload: {name: [tracking, cluster, segmentation, matching], arcs: 20000}
  - title: OR-Tools
    clock: build
    baseline: ortools
    solvers: [as-ortools, ortools]
    instances:
      - {name: NETGEN, netgen: {nodes: 50, arcs: 150}}
      - {name: NETGEN-8, netgen: {preset: [netgen_8_10a, netgen_8_14a]}}
