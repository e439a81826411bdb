"""Read the time column of a table, and put it on the model's time axis.

`date_cell` parses one cell. `DataTable.dates` tries the readers of whole columns in this order:
`year_labels` (2003-04, 2003-W04), `date_column` (31/01/2006, or 38748), and `periods_without_year`
(week 48). `model_time` converts what they find to model times.
"""
