"""Speed, memory and fault measurements. Run each as `python -m benchmarks.NAME`, with nothing else running."""
