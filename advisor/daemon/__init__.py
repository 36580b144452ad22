"""The resident process. It samples, stores and serves, and leaves the mathematics to a worker.

A sample goes: `sampler` → `watch` → the store → `fitting`, in a `worker` → `planning` → `snapshot`
→ `routes`. `service` holds these together and `schedule` sets their pace.
"""
