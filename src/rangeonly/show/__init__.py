"""Plots, tables and widgets. They show results and compute nothing."""
