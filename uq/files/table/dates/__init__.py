"""Read the time column of a table, and put it on the model's time axis.

`date_cell` parses one cell. `DataTable.dates` tries the readers of whole columns in this order:
`year_labels` (2003-04), `date_column` (31/01/2006, or 38748), and `periods_without_year` (week 48).
`weeks` chooses between the two week calendars, and `model_time` converts dates to model times.
"""
