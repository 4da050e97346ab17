"""Plots of results. Each takes ``ax=``, returns the Axes and leaves matplotlib's settings alone."""

from population.plots.curves import lineages_plot, size_plot
from population.plots.distributions import lifetimes_plot, relatives_plot
from population.plots.living import distribution_plot
from population.plots.medium_curves import medium_plot
from population.plots.muller import muller_plot
from population.plots.saving import save_figure, save_plot
from population.plots.sweeps import sweep_plot
from population.plots.time_courses import timecourse_plot
from population.plots.trajectories import life_plot, line_plot
from population.plots.tree import family_tree

__all__ = [
    "distribution_plot",
    "family_tree",
    "life_plot",
    "lifetimes_plot",
    "line_plot",
    "lineages_plot",
    "medium_plot",
    "muller_plot",
    "relatives_plot",
    "save_figure",
    "save_plot",
    "size_plot",
    "sweep_plot",
    "timecourse_plot",
]
