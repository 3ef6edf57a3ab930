"""Figures and the HTML pages, each one file that opens offline."""
