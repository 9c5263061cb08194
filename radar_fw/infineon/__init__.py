"""The Infineon BGT60TR13C, through the vendor SDK."""
