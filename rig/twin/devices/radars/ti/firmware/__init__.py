"""The consoles and start-up checks of TI's firmwares, written from TI's source.

Nothing here imports the driver's parser or rules, so that the two can disagree.
"""
