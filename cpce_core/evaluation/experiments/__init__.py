"""The experiments of the cPCE paper, and two on its circuits. Every figure is computed when asked for."""

from cpce_core.evaluation.experiments.description import Experiment, ExperimentResult, Panel, Parameter
from cpce_core.evaluation.experiments.running import EXPERIMENTS, run_experiment

__all__ = ["EXPERIMENTS", "Experiment", "ExperimentResult", "Panel", "Parameter", "run_experiment"]
