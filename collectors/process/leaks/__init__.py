"""What is leaking: which process, and which kind of memory, descriptor, thread or mapping."""
