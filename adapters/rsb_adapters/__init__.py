"""Adapters for simulation frameworks and cluster engines, one module for each."""
