# A centre serves at most queue.capacity people, or what its own row of the sites file says.
kind: capacity
