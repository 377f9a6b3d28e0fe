"""The forms of the Newton system: which matrix is factored, and how it is assembled."""
