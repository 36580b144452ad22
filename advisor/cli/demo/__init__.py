"""`advisor demo`: two real services, advice on them, and the crash of one."""
