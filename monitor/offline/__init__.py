"""Work on files: replay, fit, backtest and segment."""
