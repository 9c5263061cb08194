"""From range profiles to the motion of the chest."""
