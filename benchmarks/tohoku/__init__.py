"""The tsunami of 11 March 2011: against the DART buoys, and against GeoClaw."""
