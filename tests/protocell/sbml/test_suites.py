"""Curated BioModels files and the SBML semantic suite: most run, and none differs in silence.

Every fifth BioModels file is tried, or all of them if PROTOCELL_WHOLE_SUITES is set.
"""
