"""Conditional draws that the samplers share. Kernels take their random numbers as arrays where they can."""
