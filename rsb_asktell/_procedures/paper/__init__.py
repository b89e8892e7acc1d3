"""Procedures T, S and V of Fan, Hong and Zhang. docs/paper-procedures.md describes them."""
