"""From a table or a document to a problem: boxes, containers, orders and benchmark files."""
