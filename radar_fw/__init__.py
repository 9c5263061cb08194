"""Radar boards: chirp configuration, protocols, firmware and recording formats."""
