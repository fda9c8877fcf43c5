"""Reading FMECA worksheets, and writing a blank one."""
