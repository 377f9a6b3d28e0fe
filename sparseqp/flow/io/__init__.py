"""Network files in; tables and maps out."""
