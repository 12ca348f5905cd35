"""From a fault's slip to the motion of the ground."""
