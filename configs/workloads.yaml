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
