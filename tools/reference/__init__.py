"""Generates the pages of docs/reference that describe the source.

`python -m tools.reference` writes them, and with `--check` fails if one is out of date. Each page
is a Jinja template in templates/, which holds its prose. The modules here read the rest from the
source: docstrings, help texts, the .proto comments and the error reasons.
"""
