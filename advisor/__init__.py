"""Is a service aging, and when should it be restarted?"""
