"""Which processor runs a node step, when, and on how fresh a view of its neighbours."""
