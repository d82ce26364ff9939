"""Reads a workbook into a data frame, and loads it nowhere."""

import resource
import sys

import pandas

print(len(pandas.read_excel(sys.argv[1], engine="openpyxl")))
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr)
