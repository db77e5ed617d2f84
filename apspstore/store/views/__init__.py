"""Views: a matrix as a shape, a type, and a way to read a part of it.

A transpose, a subset, a cast and an expression are all trees of these. Nothing here is public, and
`store/array.py` gives a view the interface of an array.
"""
