"""The benchmark of the planner's estimates and choices."""
