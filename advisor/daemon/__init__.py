"""The resident process. It samples, stores and serves, and leaves the mathematics to a `worker`.

A sample goes: `sampler` → `watch` → `recorder` → the store → the `worker` → `advising` → `statuses`
and `planning` → `routes`, `reporting` and the actor. `service` holds these together, and `schedule`
runs its jobs.
"""
