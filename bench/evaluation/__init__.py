"""The study of the 2016 paper, rerun: python -m bench.evaluation"""
