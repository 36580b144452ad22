"""What runs in the worker process. The resident process never imports these modules."""
