"""Fits as queued jobs: their routes, the queue, and the threads and processes that run them."""
