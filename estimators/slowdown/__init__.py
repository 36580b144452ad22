"""How a server's service rate falls with age, from its counters of requests and of time spent on them.

`work` turns counters into stretches of work, `traffic` reads the arrival rate from those, `effects`
takes out what load and the time of day explain, `decline` fits the rest, and `fit` judges it.
"""
