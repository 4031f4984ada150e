# With queue.probability, a visit, wait and service together, lasts at most queue.max_minutes.
kind: time
