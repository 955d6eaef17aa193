"""A model as one file of Python, JavaScript, C or MATLAB, which needs nothing else."""
