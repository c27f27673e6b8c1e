"""The speed of every analysis, beside its rivals: python -m bench.speed"""
