# Chajakis and Zenios (1991), Tables 1 to 5.
#
# These problems are TSENG-shaped, not the originals, whose generator parameters were not published.
# They have the sizes of Table 1, costs 1..1000, q in [5, 10] and 1000 units a source. 1-4 and 9-12
# are not bipartite, and 9-16 have capacities that bind.
#
# An iteration is a sweep (a minor iteration), and steps are the paper's total iterations.
# Runs end at the paper's test: no surplus above 1e-3 * supply / nodes, which is 0.5.
tol: 1e-3
repeats: 9
suites:
  - title: TSENG-shaped problems
    columns: [major iterations, iterations, node steps, gap, feasibility]
    solvers:
      - {name: Tseng, method: relax, options: &paper {line_search: tseng, omega: 1, stop: surplus}}
      - name: Tseng x2
        method: relax
        threads: 2
        schedule: [sync, sync-locked, sync-unlocked, async]
        options: *paper
      - {name: tuned, method: relax, options: {stop: surplus}}
    instances:
      - name: TSENG1
        netgen: {<<: &open {min_cost: 1, max_cost: 1000, min_quad: 5, max_quad: 10,
                     max_cost_percent: 0, capacitated_percent: 0},
                 nodes: 1000, sources: 500, sinks: 500, arcs: 5063, transshipment_sources: 500, transshipment_sinks: 500}
      - name: TSENG2
        netgen: {<<: *open,
                 nodes: 1500, sources: 750, sinks: 750, arcs: 7611, transshipment_sources: 750, transshipment_sinks: 750}
      - name: TSENG3
        netgen: {<<: *open,
                 nodes: 2000, sources: 1000, sinks: 1000, arcs: 10126, transshipment_sources: 1000, transshipment_sinks: 1000}
      - name: TSENG4
        netgen: {<<: *open,
                 nodes: 2500, sources: 1250, sinks: 1250, arcs: 12665, transshipment_sources: 1250, transshipment_sinks: 1250}
      - name: TSENG5
        netgen: {<<: *open,
                 nodes: 1000, sources: 500, sinks: 500, arcs: 10051}
      - name: TSENG6
        netgen: {<<: *open,
                 nodes: 1500, sources: 750, sinks: 750, arcs: 15086}
      - name: TSENG7
        netgen: {<<: *open,
                 nodes: 2000, sources: 1000, sinks: 1000, arcs: 20134}
      - &eight
        name: TSENG8
        netgen: {<<: *open,
                 nodes: 2500, sources: 1250, sinks: 1250, arcs: 25153}
      - name: TSENG9
        netgen: {<<: &capacitated {<<: *open, capacitated_percent: 100, min_capacity: 50, max_capacity: 250},
                 nodes: 1000, sources: 500, sinks: 500, arcs: 10000, transshipment_sources: 500, transshipment_sinks: 500}
      - name: TSENG10
        netgen: {<<: *capacitated,
                 nodes: 1500, sources: 750, sinks: 750, arcs: 15000, transshipment_sources: 750, transshipment_sinks: 750}
      - name: TSENG11
        netgen: {<<: *capacitated,
                 nodes: 2000, sources: 1000, sinks: 1000, arcs: 20000, transshipment_sources: 1000, transshipment_sinks: 1000}
      - name: TSENG12
        netgen: {<<: *capacitated,
                 nodes: 2500, sources: 1250, sinks: 1250, arcs: 25000, transshipment_sources: 1250, transshipment_sinks: 1250}
      - name: TSENG13
        netgen: {<<: *capacitated,
                 nodes: 1000, sources: 500, sinks: 500, arcs: 10068}
      - name: TSENG14
        netgen: {<<: *capacitated,
                 nodes: 1500, sources: 750, sinks: 750, arcs: 15061}
      - name: TSENG15
        netgen: {<<: *capacitated,
                 nodes: 2000, sources: 1000, sinks: 1000, arcs: 20127}
      - name: TSENG16
        netgen: {<<: *capacitated,
                 nodes: 2500, sources: 1250, sinks: 1250, arcs: 25149}
  - title: The termination barrier, section 4.4
    columns: [iterations, node steps, barrier hits]
    instances: [*eight]
    solvers:
      - name: async
        method: relax
        threads: 2
        schedule: async
        options: {<<: *paper, alpha: [1, 0.5, 0.1, 0.01]}
  - title: Modelled processors
    repeats: 1
    columns: [iterations, modelled time]
    instances: [*eight]
    solvers:
      - {name: Tseng, method: relax, schedule: simulated, threads: [1, 2, 4, 8, 16, 64], options: *paper}
