# The headline race: problems in the shapes of applications. It needs the peers extra.
# Every side starts from arrays, and builds its problem or its graph on the clock.
clock: build
repeats: 3
time_limit: 10
baseline: peers
suites:
  - title: Networks
    solvers: &linear
      - auto
      - {name: one thread, threads: 1}
      - lemon-simplex
      - lemon-cost-scaling
      - lemon-capacity-scaling
      - ortools
    instances:
      - workload:
          name: [unwrapping, tracking, production, vehicles, cluster, payments, torus, wide-grid,
                 long-grid, roads, road-paths]
  - title: Held-out networks
    time_limit: 30
    solvers: *linear
    instances:
      - workload:
          name: [evacuation, clustering, image-distance, courses, caching, retiming, containers]
  - title: Maximum flow
    solvers: [auto, {name: one thread, threads: 1}, ortools-max-flow, pymaxflow]
    instances:
      - workload:
          name: [segmentation, seeded-segmentation, volume, open-pit, matching, wide-levels,
                 long-levels, frames]
          arcs: 1000000
  - title: Gains and long horizons
    solvers: &general [auto, highs-simplex, highs-ipm, piqp, clarabel]
    instances:
      - workload: {name: [dispatch, quadratic-dispatch, hydro]}
      - workload: {name: currency, arcs: [13000, 60000]}
  - title: Held-out gains
    solvers: *general
    instances:
      - workload: {name: [irrigation, machine-loading, gas], arcs: 100000}
  - title: Resistors
    solvers: [auto, splu, cg, pyamg]
    instances:
      - workload: {name: resistors, arcs: 180000}
