# With queue.probability, an arrival finds at most queue.max_length people waiting.
kind: length
