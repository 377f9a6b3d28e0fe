"""Files: problems, solutions, and the text and output handling that every format shares."""
