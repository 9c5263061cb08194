"""Steps that clean or filter the motion of the chest."""
