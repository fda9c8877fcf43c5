"""failprob"""
