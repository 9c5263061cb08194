"""Inference with the fitted classifiers: their tasks, features and stored models."""
