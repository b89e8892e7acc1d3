"""Procedures T, S and V of Fan, Hong and Zhang. docs/paper.md describes them."""
