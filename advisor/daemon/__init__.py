"""The resident process. It samples, stores and serves, and leaves the mathematics to a worker.

A sample goes: `sampler` → `watch` → `recorder` → the store → `histories` and `fitting`, in a `worker`
→ `advising` → `standing` and `planning`, on the `board` → `routes`. `service` holds these together
and `schedule` sets their pace.
"""
