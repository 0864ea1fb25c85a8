"""Questions put to the simulator: run, solve, guarantees, compare, sweep, rate regions, the papers."""
