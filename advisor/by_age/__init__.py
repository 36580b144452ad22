"""The parts of the advice from recorded lives. `advisor.from_lives` is the way in."""
