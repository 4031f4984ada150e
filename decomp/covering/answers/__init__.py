"""A plan as a planner sees it: reasons, queues, tables and the map."""
