"""What is asked: points, sites, reach and queues, and what counts as a plan."""
