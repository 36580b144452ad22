"""When to restart a server that slows down as it ages (Garg et al. 1998; Okamura et al. 2002).

`model` states the problem, `solver` evaluates a policy and `search` finds its best threshold.
"""
