"""From range profiles to the motion of one body."""
