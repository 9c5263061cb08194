"""How a body breathes, beats and fidgets: the motion of the twin's occupants and of a phantom."""
