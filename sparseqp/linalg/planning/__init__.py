"""Choose a form, an ordering and a back end from forecasts of their time and memory."""
