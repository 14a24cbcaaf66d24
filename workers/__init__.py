"""Jobs: the queue, the cache, the workers and the processes that run them."""
