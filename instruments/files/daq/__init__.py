"""The binary formats of data acquisition systems and shaker controllers."""
