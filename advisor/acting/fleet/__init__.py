"""What acting on a fleet adds to the actor: its members, its caps, and a judgement from its series."""
