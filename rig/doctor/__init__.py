"""`rig doctor`: tries each device of a bench, and says how to cure what is wrong."""
