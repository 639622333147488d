"""Compiled solvers. Nothing here knows any epidemiology."""
