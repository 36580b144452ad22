"""`advisor advise`: advice once, from a file, a process or a Prometheus server, in each form it takes."""
