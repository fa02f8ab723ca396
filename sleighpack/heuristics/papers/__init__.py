"""The methods of the source papers; docs/methods.md names the papers and our departures."""
