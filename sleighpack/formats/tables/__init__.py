"""From bytes to a table whose columns are known: text, workbooks, headers, numbers and units."""
