"""Reading and writing files: video, tables, traces, references and our own stored formats."""
