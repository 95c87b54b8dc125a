"""Holds only a name that pickles of release 0.2.0 refer to."""
